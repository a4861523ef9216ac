import { LabIcon } from '@jupyterlab/ui-components';

/** Damage climbing towards its threshold, with a digit beneath. The classes follow the theme. */
function draw(digit: string): string {
  return `<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 24 24">
    <path class="jp-icon-warn0" d="M1 3.5h22" fill="none" stroke="#d55e00"
      stroke-width="1.3" stroke-dasharray="2.8 2"/>
    <path class="jp-icon-brand1" d="M1.5 22h2.5v-4h2.5v-6h5v-3.5h6.5v-7h4" fill="none"
      stroke="#0072b2" stroke-width="1.8" stroke-linejoin="round" stroke-linecap="round"/>
    <text class="jp-icon2" x="17" y="22.5" fill="#616161" font-family="sans-serif"
      font-size="13" font-weight="600" text-anchor="middle">${digit}</text>
  </svg>`;
}

export const degkitIcon = new LabIcon({ name: 'degkit:logo', svgstr: draw('') });

/** The tour has no digit, because the launcher heads its section with the first card's icon. */
export function chapterIcon(number: number | null): LabIcon {
  return !number
    ? degkitIcon
    : new LabIcon({ name: `degkit:chapter-${number}`, svgstr: draw(`${number}`) });
}
