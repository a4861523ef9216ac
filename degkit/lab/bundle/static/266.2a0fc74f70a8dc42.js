"use strict";(self.rspackChunkdegkit=self.rspackChunkdegkit||[]).push([[266],{21(e,t,r){var n=r(22),o=r.n(n),i=r(23),a=r.n(i),s=r(24),d=r(27),l=a()(o());l.i(s.A),l.i(d.A),l.push([e.id,`.degkit-replaced > .jp-OutputArea-output {
  display: none;
}

.degkit-saved {
  flex: 1;
  min-width: 0;
  width: 100%;
}

.degkit-saved img {
  display: block;
  max-width: 100%;
}

.degkit-saved pre {
  white-space: pre-wrap;
}

.degkit-offer {
  display: flex;
  align-items: center;
  gap: 10px;
  padding: 4px 0;
  color: var(--jp-ui-font-color1);
  font: var(--jp-ui-font-size1) var(--jp-ui-font-family);
}

.degkit-offer button.jp-mod-styled {
  flex: none;
  height: 26px;
  border-radius: 4px;
  background: #0b62a8;
  color: white;
  line-height: 26px;
  letter-spacing: 0;
  cursor: pointer;
}

.degkit-offer button.jp-mod-styled:focus-visible {
  outline: 2px solid var(--jp-ui-font-color1);
  outline-offset: 1px;
}

.degkit-working .degkit-offer button {
  opacity: 0.5;
  pointer-events: none;
}

.degkit-banner {
  min-height: 36px;
  padding: 0 12px;
  border-bottom: var(--jp-border-width) solid var(--jp-border-color2);
  background: var(--jp-layout-color1);
}

.degkit-choice[open] {
  background: color-mix(in srgb, currentColor 6%, transparent);
}

.degkit-choice summary {
  cursor: pointer;
}

.degkit-choice[open] > summary {
  margin-bottom: 6px;
  font-weight: 600;
}
`,""]),r.d(t,{},{A:l})},24(e,t,r){var n=r(22),o=r.n(n),i=r(23),a=r.n(i),s=r(25),d=r.n(s),l=new URL(r(26),r.b),c=a()(o()),p=d()(l);c.push([e.id,`/* Saved pictures on a dark page, in JupyterLab and in the book.
 *
 * The filter adds 1 - max(r, g, b) - min(r, g, b) to each channel, which swaps white and black and
 * leaves strong colours as the text names them. In a heat map lightness is the value, so it is
 * only dimmed. */

body {
  --degkit-swap: url(${p});
}

body:is([data-jp-theme-light='false'], [data-theme='dark']) {
  --degkit-invertible: var(--degkit-swap);
  --degkit-dimmable: brightness(0.72);
}

@media (prefers-color-scheme: dark) {
  body[data-theme='auto'] {
    --degkit-invertible: var(--degkit-swap);
    --degkit-dimmable: brightness(0.72);
  }
}

@media screen {
  img.degkit-invertible {
    filter: var(--degkit-invertible, none);
  }

  img.degkit-dimmable {
    filter: var(--degkit-dimmable, none);
  }
}
`,""]),r.d(t,{},{A:c})},27(e,t,r){var n=r(22),o=r.n(n),i=r(23),a=(r.n(i))()(o());a.push([e.id,`/* jupyterlab-deck 0.2 predates JupyterLab 4.1's layout. These rules apply only while it presents. */

.jp-Deck .jp-Notebook .jp-WindowedPanel-outer::after,
.jp-Deck .jp-Notebook .jp-Collapser {
  display: none;
}

.jp-Deck .jp-Notebook .jp-WindowedPanel-outer {
  max-height: 100vh;
}

.jp-Deck .jp-Notebook .jp-Cell {
  box-shadow: none !important;
  outline: none !important;
  content-visibility: visible !important;
}
`,""]),r.d(t,{},{A:a})},23(e){e.exports=function(e){var t=[];return t.toString=function(){return this.map(function(t){var r="",n=void 0!==t[5];return t[4]&&(r+="@supports (".concat(t[4],") {")),t[2]&&(r+="@media ".concat(t[2]," {")),n&&(r+="@layer".concat(t[5].length>0?" ".concat(t[5]):""," {")),r+=e(t),n&&(r+="}"),t[2]&&(r+="}"),t[4]&&(r+="}"),r}).join("")},t.i=function(e,r,n,o,i){"string"==typeof e&&(e=[[null,e,void 0]]);var a={};if(n)for(var s=0;s<this.length;s++){var d=this[s][0];null!=d&&(a[d]=!0)}for(var l=0;l<e.length;l++){var c=[].concat(e[l]);n&&a[c[0]]||(void 0!==i&&(void 0===c[5]||(c[1]="@layer".concat(c[5].length>0?" ".concat(c[5]):""," {").concat(c[1],"}")),c[5]=i),r&&(c[2]&&(c[1]="@media ".concat(c[2]," {").concat(c[1],"}")),c[2]=r),o&&(c[4]?(c[1]="@supports (".concat(c[4],") {").concat(c[1],"}"),c[4]=o):c[4]="".concat(o)),t.push(c))}},t}},25(e){e.exports=function(e,t){return(t||(t={}),e&&(e=String(e.__esModule?e.default:e),/^['"].*['"]$/.test(e)&&(e=e.slice(1,-1)),t.hash&&(e+=t.hash),/["'() \t\n]|(%20)/.test(e)||t.needQuotes))?'"'.concat(e.replace(/"/g,'\\"').replace(/\n/g,"\\n"),'"'):e}},22(e){e.exports=function(e){return e[1]}},14(e,t,r){r.r(t);var n=r(15),o=r.n(n),i=r(16),a=r.n(i),s=r(17),d=r.n(s),l=r(18),c=r.n(l),p=r(19),u=r.n(p),f=r(20),h=r.n(f),m=r(21),g={};g.styleTagTransform=h(),g.setAttributes=c(),g.insert=d().bind(null,"head"),g.domAPI=a(),g.insertStyleElement=u(),o()(m.A,g);let v=m.A&&m.A.locals?m.A.locals:void 0;r.d(t,{},{default:v})},15(e){var t=[];function r(e){for(var r=-1,n=0;n<t.length;n++)if(t[n].identifier===e){r=n;break}return r}function n(e,n){for(var o={},i=[],a=0;a<e.length;a++){var s=e[a],d=n.base?s[0]+n.base:s[0],l=o[d]||0,c="".concat(d," ").concat(l);o[d]=l+1;var p=r(c),u={css:s[1],media:s[2],sourceMap:s[3],supports:s[4],layer:s[5]};if(-1!==p)t[p].references++,t[p].updater(u);else{var f=function(e,t){var r=t.domAPI(t);return r.update(e),function(t){t?(t.css!==e.css||t.media!==e.media||t.sourceMap!==e.sourceMap||t.supports!==e.supports||t.layer!==e.layer)&&r.update(e=t):r.remove()}}(u,n);n.byIndex=a,t.splice(a,0,{identifier:c,updater:f,references:1})}i.push(c)}return i}e.exports=function(e,o){var i=n(e=e||[],o=o||{});return function(e){e=e||[];for(var a=0;a<i.length;a++){var s=r(i[a]);t[s].references--}for(var d=n(e,o),l=0;l<i.length;l++){var c=r(i[l]);0===t[c].references&&(t[c].updater(),t.splice(c,1))}i=d}}},17(e){var t={};e.exports=function(e,r){var n=function(e){if(void 0===t[e]){var r=document.querySelector(e);if(window.HTMLIFrameElement&&r instanceof window.HTMLIFrameElement)try{r=r.contentDocument.head}catch(e){r=null}t[e]=r}return t[e]}(e);if(!n)throw Error("Couldn't find a style target. This probably means that the value for the 'insert' parameter is invalid.");n.appendChild(r)}},19(e){e.exports=function(e){var t=document.createElement("style");return e.setAttributes(t,e.attributes),e.insert(t,e.options),t}},18(e,t,r){e.exports=function(e){var t=r.nc;t&&e.setAttribute("nonce",t)}},16(e){e.exports=function(e){if("u"<typeof document)return{update:function(){},remove:function(){}};var t=e.insertStyleElement(e);return{update:function(r){var n,o,i;n="",r.supports&&(n+="@supports (".concat(r.supports,") {")),r.media&&(n+="@media ".concat(r.media," {")),(o=void 0!==r.layer)&&(n+="@layer".concat(r.layer.length>0?" ".concat(r.layer):""," {")),n+=r.css,o&&(n+="}"),r.media&&(n+="}"),r.supports&&(n+="}"),(i=r.sourceMap)&&"u">typeof btoa&&(n+="\n/*# sourceMappingURL=data:application/json;base64,".concat(btoa(unescape(encodeURIComponent(JSON.stringify(i))))," */")),e.styleTagTransform(n,t,e.options)},remove:function(){var e;null===(e=t).parentNode||e.parentNode.removeChild(e)}}}},20(e){e.exports=function(e,t){if(t.styleSheet)t.styleSheet.cssText=e;else{for(;t.firstChild;)t.removeChild(t.firstChild);t.appendChild(document.createTextNode(e))}}},26(e){e.exports="data:image/svg+xml,<svg xmlns=%27http://www.w3.org/2000/svg%27><filter id=%27swap%27 color-interpolation-filters=%27sRGB%27><feColorMatrix in=%27SourceGraphic%27 result=%27r%27 values=%271 0 0 0 0 1 0 0 0 0 1 0 0 0 0 0 0 0 1 0%27/><feColorMatrix in=%27SourceGraphic%27 result=%27g%27 values=%270 1 0 0 0 0 1 0 0 0 0 1 0 0 0 0 0 0 1 0%27/><feColorMatrix in=%27SourceGraphic%27 result=%27b%27 values=%270 0 1 0 0 0 0 1 0 0 0 0 1 0 0 0 0 0 1 0%27/><feBlend mode=%27lighten%27 in=%27r%27 in2=%27g%27/><feBlend mode=%27lighten%27 in2=%27b%27 result=%27max%27/><feBlend mode=%27darken%27 in=%27r%27 in2=%27g%27/><feBlend mode=%27darken%27 in2=%27b%27/><feComposite operator=%27arithmetic%27 in2=%27max%27 k2=%270.5%27 k3=%270.5%27/><feColorMatrix values=%27-1 0 0 0 1 0 -1 0 0 1 0 0 -1 0 1 0 0 0 1 0%27/><feComposite operator=%27arithmetic%27 in2=%27SourceGraphic%27 k2=%271.8%27 k3=%270.9%27 k4=%27-0.833%27/></filter></svg>#swap"}}]);