// What the commands do.

import { Dialog, Notification, showDialog } from '@jupyterlab/apputils';
import { IDocumentManager } from '@jupyterlab/docmanager';
import { NotebookActions, NotebookPanel } from '@jupyterlab/notebook';

import { Chapter, Server } from './server';

export class Actions {
  constructor(
    private server: Server,
    private documents: IDocumentManager
  ) {}

  async openChapter(chapter: Chapter, folder: string): Promise<NotebookPanel> {
    const { path, created } = await this.server.copy(chapter, folder);
    if (created) {
      Notification.info(`Your own copy is ${path}`, { autoClose: 5000 });
    }
    return this.open(path);
  }

  async resetChapter(chapter: Chapter, folder: string, panel: NotebookPanel): Promise<void> {
    const answer = await showDialog({
      title: `Reset “${chapter.title}”?`,
      body: 'You get a fresh copy of the chapter. Your present copy is saved and kept beside it.',
      buttons: [Dialog.cancelButton(), Dialog.okButton({ label: 'Reset chapter' })]
    });
    if (!answer.button.accept) {
      return;
    }
    const { context } = panel;
    if (context.model.dirty) {
      await context.save();
    }
    const { path, kept } = await this.server.reset(chapter, folder);
    // A running kernel would carry the old answers into the fresh copy.
    await context.sessionContext.shutdown();
    await context.revert();
    await context.sessionContext.changeKernel({ name: context.model.defaultKernelName });
    Notification.success(kept ? `Your old copy is ${kept}` : `Restored ${path}`, {
      autoClose: 10000
    });
  }

  async openWorkbench(file: string): Promise<void> {
    const { path, code } = await this.server.workbench(file);
    const panel = this.open(path);
    await panel.context.ready;
    await panel.sessionContext.ready;
    // Run only the cell that the server wrote, never one that someone added.
    const cells = panel.content.widgets.filter(cell => cell.model.sharedModel.getSource() === code);
    await NotebookActions.runCells(panel.content, cells, panel.sessionContext);
  }

  private open(path: string): NotebookPanel {
    const panel = this.documents.openOrReveal(path, 'Notebook');
    if (!(panel instanceof NotebookPanel)) {
      throw new Error(`JupyterLab could not open ${path} as a notebook.`);
    }
    return panel;
  }
}
