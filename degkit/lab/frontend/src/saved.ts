// A notebook whose kernel has not run it: show each explorer's picture, and a button that runs it.

import { CodeCell } from '@jupyterlab/cells';
import { NotebookActions, NotebookPanel } from '@jupyterlab/notebook';
import { IOutputModel } from '@jupyterlab/rendermime';
import { Widget } from '@lumino/widgets';

import { element, setAttributes } from './dom';

const WIDGET = 'application/vnd.jupyter.widget-view+json';
const PNG = 'image/png';
const IMPORTS_DEGKIT = /^\s*(import|from) degkit\b/m;
const PANEL = /^(Explorer: |Workbench\n)/;
const PROGRESS_BAR = /\d%\||\dit \[/;

interface Picture {
  width?: number;
  alt?: string;
  invertible?: boolean;
}

function textOf(output: IOutputModel): string {
  return `${output.data['text/plain'] ?? ''}`;
}

/** Give a picture its alt text, and say how a dark theme may treat it. */
function describe(image: HTMLImageElement, output: IOutputModel): void {
  const { alt, invertible } = (output.metadata[PNG] ?? {}) as Picture;
  setAttributes(image, { alt: alt ?? textOf(output) });
  image.classList.toggle(invertible ? 'degkit-invertible' : 'degkit-dimmable', true);
}

/** Decorates one notebook's outputs. It never changes the document. */
export class SavedOutputs {
  private banner = new Widget();
  /** Outputs that a kernel made before it was restarted or shut down. */
  private orphans = new WeakSet<IOutputModel>();
  private notices = new WeakMap<Element, { key: unknown[]; node: HTMLElement }>();
  private imported = false;
  private running = false;
  private scheduled = false;

  constructor(private panel: NotebookPanel) {
    this.banner.addClass('degkit-banner');
    this.banner.node.append(this.offer('These results are saved ones: nothing has been run yet.'));
    this.banner.hide();
    panel.contentHeader.addWidget(this.banner);

    const watcher = new MutationObserver(records => {
      // Typing and a moving explorer change the page all the time, and never what is live.
      const busy = '.degkit-explorer, .degkit-workbench, .cm-editor';
      if (records.some(record => !(record.target as Element).closest(busy))) {
        this.schedule();
      }
    });
    watcher.observe(panel.content.node, { childList: true, subtree: true });
    panel.disposed.connect(() => watcher.disconnect());
    panel.sessionContext.kernelChanged.connect((_, change) => change.oldValue && this.forget());
    panel.sessionContext.statusChanged.connect((_, status) =>
      ['restarting', 'autorestarting', 'dead'].includes(status) ? this.forget() : this.schedule()
    );
    NotebookActions.executed.connect((_, { notebook, cell, success }) => {
      if (notebook === panel.content && success && cell.model.type === 'code') {
        this.imported ||= IMPORTS_DEGKIT.test(cell.model.sharedModel.getSource());
        this.schedule();
      }
    }, panel);
  }

  private get cells(): CodeCell[] {
    return this.panel.content.widgets.filter((cell): cell is CodeCell => cell instanceof CodeCell);
  }

  private forget(): void {
    this.imported = false;
    for (const { model } of this.cells) {
      for (let index = 0; index < model.outputs.length; index++) {
        this.orphans.add(model.outputs.get(index));
      }
    }
    this.schedule();
  }

  private schedule(): void {
    if (!this.scheduled) {
      this.scheduled = true;
      requestAnimationFrame(() => {
        this.scheduled = false;
        if (!this.panel.isDisposed) {
          this.update();
        }
      });
    }
  }

  private update(): void {
    const cells = this.cells;
    if (!cells.some(cell => IMPORTS_DEGKIT.test(cell.model.sharedModel.getSource()))) {
      this.banner.hide();
      return;
    }
    const outputs = cells.flatMap(cell =>
      (cell.outputArea?.widgets ?? [])
        .slice(0, cell.model.outputs.length)
        .map(({ node }, index) => ({ cell, node, output: cell.model.outputs.get(index) }))
    );
    // After a reload of the page, a restored widget is the sign that the kernel has run it.
    this.imported ||= outputs.some(({ node, output }) => this.isLive(node, output));
    for (const { cell, node, output } of outputs) {
      this.decorate(cell, node, output);
    }
    const hasResults = cells.some(cell => cell.model.outputs.length);
    const working = this.running || cells.some(cell => cell.model.executionState === 'running');
    this.panel.toggleClass('degkit-working', working);
    this.banner.setHidden(this.imported || working || !hasResults);
  }

  private isLive(node: HTMLElement, output: IOutputModel): boolean {
    const view = '.jp-OutputArea-output > .lm-Widget:not(.jupyter-widgets-disconnected)';
    return WIDGET in output.data && !this.orphans.has(output) && !!node.querySelector(view);
  }

  private decorate(cell: CodeCell, node: HTMLElement, output: IOutputModel): void {
    const image = node.querySelector<HTMLImageElement>('.jp-RenderedImage img');
    if (image && /^(Figure|Explorer): |^Workbench\n/.test(textOf(output))) {
      describe(image, output);
    }
    const isWidget = WIDGET in output.data || (PNG in output.data && PANEL.test(textOf(output)));
    const dead = isWidget && !this.isLive(node, output);
    const unrun =
      output.type === 'error' &&
      (output.toJSON() as { ename: string }).ename === 'NameError' &&
      !this.imported;

    const old = this.notices.get(node);
    if (old?.key[0] === output && old.key[1] === dead && old.key[2] === unrun) {
      return;
    }
    old?.node.remove();
    const notice = element('div', 'degkit-saved');
    this.notices.set(node, { key: [output, dead, unrun], node: notice });
    node.classList.toggle('degkit-replaced', dead || unrun);
    if (unrun) {
      const { evalue } = output.toJSON() as { evalue: string };
      notice.append(this.offer(`NameError: ${evalue}. The cells above need to run first.`, cell));
    } else if (dead && !PROGRESS_BAR.test(textOf(output))) {
      notice.append(this.offer('This is a saved picture.', cell), this.still(output));
    } else {
      return;
    }
    node.append(notice);
  }

  /** What was saved beside a widget: its picture, or else its text. */
  private still(output: IOutputModel): HTMLElement {
    if (!(PNG in output.data)) {
      return element('pre', '', textOf(output));
    }
    const image = element('img');
    const { width } = (output.metadata[PNG] ?? {}) as Picture;
    image.src = `data:${PNG};base64,${output.data[PNG]}`;
    image.style.width = width ? `${width}px` : '';
    describe(image, output);
    return image;
  }

  private offer(reason: string, cell?: CodeCell): HTMLElement {
    const button = element('button', 'jp-mod-styled', 'Make it live');
    button.title = 'Run every cell of this notebook';
    button.onclick = () => void this.run(cell);
    const row = element('div', 'degkit-offer');
    row.append(button, element('span', '', reason));
    return row;
  }

  /** Run every cell, and come back to the one where the reader was. */
  private async run(from?: CodeCell): Promise<void> {
    const { content, sessionContext, context } = this.panel;
    if (this.running) {
      return;
    }
    this.running = true;
    this.update();
    try {
      await sessionContext.ready;
      if (!sessionContext.session?.kernel) {
        await sessionContext.changeKernel({ name: context.model.defaultKernelName || undefined });
      }
      const top = content.outerNode.getBoundingClientRect().top;
      const place =
        from ?? content.widgets.find(cell => cell.node.getBoundingClientRect().bottom > top);
      content.activeCellIndex = place ? content.widgets.indexOf(place) : content.activeCellIndex;
      const succeeded = await NotebookActions.runCells(content, this.cells, sessionContext);
      const failed = this.cells.find(cell =>
        cell.model.outputs.toJSON().some(output => output.output_type === 'error')
      );
      const target = (succeeded ? undefined : failed) ?? content.activeCell;
      if (target) {
        await content.scrollToCell(target, 'smart');
      }
    } finally {
      this.running = false;
      this.schedule();
    }
  }
}
