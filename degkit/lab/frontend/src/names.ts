// What a screen reader needs of degkit's panels, and ipywidgets cannot be told from Python.

import { setAttributes } from './dom';

const PANELS = '.degkit-explorer, .degkit-workbench';
const PLAY = { 'fa-play': 'Play', 'fa-pause': 'Pause', 'fa-stop': 'Stop', 'fa-retweet': 'Repeat' };

function texts(parent: Element, selector: string): string[] {
  return Array.from(parent.querySelectorAll(selector), node => node.textContent?.trim() ?? '');
}

function name(panel: Element): void {
  const each = (selector: string, attributes: (node: Element) => Record<string, string>) =>
    panel.querySelectorAll(selector).forEach(node => setAttributes(node, attributes(node)));

  const title = texts(panel, '.degkit-heading')[0] ?? 'Workbench';
  setAttributes(panel, { role: 'group', 'aria-label': title });
  each('.degkit-announced', () => ({ 'aria-live': 'polite', 'aria-atomic': 'true' }));
  each('.widget-slider .noUi-handle', knob => {
    const slider = knob.closest('.widget-slider')!;
    return {
      'aria-label': texts(slider, '.widget-label')[0] ?? '',
      // Left alone, this is the number of the step.
      'aria-valuetext': texts(slider, '.widget-readout')[0] ?? ''
    };
  });
  each('.widget-play button', button => {
    const action = Object.entries(PLAY).find(([icon]) => button.querySelector(`.${icon}`));
    const slider = texts(button.closest('.degkit-time') ?? button, '.widget-label')[0];
    return { 'aria-label': [action?.[1], slider].filter(Boolean).join(': ') };
  });
  each('.degkit-plot .bqplot', figure => {
    const plot = figure.closest('.degkit-plot')!;
    const [x, y] = texts(plot, '.axislabel');
    const shown = texts(plot, '.degkit-legend span').join('; ');
    const parts = [...texts(plot, '.degkit-title'), `Plot of ${y || 'y'} against ${x || 'x'}`];
    return { role: 'img', 'aria-label': [...parts, shown].filter(Boolean).join('. ') };
  });
}

/** Keep every panel on the page named, now and as it changes. */
export function nameControls(): void {
  new MutationObserver(records => {
    const panels = new Set<Element>();
    for (const { target, addedNodes } of records) {
      const panel = (target as Element).closest(PANELS);
      if (panel) {
        panels.add(panel);
        continue;
      }
      addedNodes.forEach(node => {
        if (node instanceof Element) {
          const found = node.matches(PANELS) ? [node] : node.querySelectorAll(PANELS);
          found.forEach(panel => panels.add(panel));
        }
      });
    }
    panels.forEach(name);
  }).observe(document.body, {
    childList: true,
    subtree: true,
    attributeFilter: ['aria-valuetext']
  });
}
