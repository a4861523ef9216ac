// jupyterlab-deck 0.2 listens for keys on the notebook, which since JupyterLab 4.1 lacks the focus.

import { JupyterFrontEnd } from '@jupyterlab/application';

const NEXT = { direction: 'down', alternate: 'forward' };
const BACK = { direction: 'up', alternate: 'back' };
const NEXT_KEYS = [' ', 'ArrowRight', 'ArrowDown', 'PageDown'];
const BACK_KEYS = ['ArrowLeft', 'ArrowUp', 'PageUp'];
const USES_KEYS = 'input, select, textarea, [contenteditable], [role=slider], .jp-Dialog, .lm-Menu';

/** While a notebook is presented, turn its slides with any key that a control does not need. */
export function bindSlideKeys({ commands, shell }: JupyterFrontEnd): void {
  const turn = (event: KeyboardEvent) => {
    const { key, shiftKey, ctrlKey, altKey, metaKey } = event;
    if (
      !shell.currentWidget?.node.matches('.jp-Deck.jp-NotebookPanel') ||
      ![...NEXT_KEYS, ...BACK_KEYS].includes(key) ||
      [ctrlKey, altKey, metaKey].includes(true) ||
      (event.target as Element).closest(key === ' ' ? `${USES_KEYS}, button, summary` : USES_KEYS)
    ) {
      return;
    }
    event.preventDefault();
    event.stopPropagation();
    void commands.execute('deck:go', NEXT_KEYS.includes(key) && !shiftKey ? NEXT : BACK);
  };
  window.addEventListener('keydown', turn, true);
}
