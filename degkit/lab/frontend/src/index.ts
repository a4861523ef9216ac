// Puts the course in the launcher, the palette and a menu, and the workbench in the file browser.

import { JupyterFrontEnd, JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, Notification, showErrorMessage } from '@jupyterlab/apputils';
import { PathExt } from '@jupyterlab/coreutils';
import { IDocumentManager } from '@jupyterlab/docmanager';
import { IDefaultFileBrowser } from '@jupyterlab/filebrowser';
import { ILauncher } from '@jupyterlab/launcher';
import { IMainMenu } from '@jupyterlab/mainmenu';
import { INotebookTracker, NotebookPanel } from '@jupyterlab/notebook';
import { MenuSvg } from '@jupyterlab/ui-components';

import { Actions } from './actions';
import { chapterIcon, degkitIcon } from './icons';
import { nameControls } from './names';
import { SavedOutputs } from './saved';
import { Chapter, Course, Server } from './server';
import { bindSlideKeys } from './slides';

const OPEN = 'degkit:open-chapter';
const RESET = 'degkit:reset-chapter';
const WORKBENCH = 'degkit:open-data';
const category = 'degkit';

/** Show a failure in a dialog: a menu would only log it. */
async function reporting<T>(work: Promise<T>): Promise<T | void> {
  try {
    return await work;
  } catch (error) {
    void showErrorMessage('degkit', error as Error);
  }
}

/** The chapter that a path is a copy of, and the folder that holds that copy of the course. */
function locate(chapters: Chapter[], path: string): { chapter: Chapter; folder: string } | undefined {
  const chapter = chapters.find(({ filename }) => `/${path}`.endsWith(`/${filename}`));
  return chapter && { chapter, folder: path.slice(0, -chapter.filename.length) };
}

function addCommands(
  app: JupyterFrontEnd,
  { chapters, suffixes }: Course,
  actions: Actions,
  browser: IDefaultFileBrowser | null
): void {
  const icons = new Map(chapters.map(chapter => [chapter.name, chapterIcon(chapter.number)]));
  const named = (name: unknown) => chapters.find(chapter => chapter.name === name);
  app.commands.addCommand(OPEN, {
    label: args => {
      const chapter = named(args.chapter);
      if (!chapter) {
        return 'Open a chapter';
      }
      return args.isLauncher ? chapter.title : chapter.label;
    },
    caption: args => named(args.chapter)?.question ?? '',
    icon: args => (args.isLauncher ? icons.get(args.chapter as string) : undefined),
    execute: args => {
      const folder = (args.cwd as string | undefined) ?? browser?.model.path ?? '';
      const chapter = named(args.chapter) ?? chapters[0];
      // From within the folder of case studies, a case goes beside the others.
      const beside = locate([chapter], PathExt.join(folder, PathExt.basename(chapter.filename)));
      return reporting(actions.openChapter(chapter, beside?.folder ?? folder));
    }
  });

  const current = () => {
    const panel = app.shell.currentWidget;
    if (!(panel instanceof NotebookPanel)) {
      return undefined;
    }
    const found = locate(chapters, panel.context.path);
    return found && { ...found, panel };
  };
  app.commands.addCommand(RESET, {
    label: 'Reset chapter…',
    caption: 'Start the open chapter afresh, keeping your old copy',
    isEnabled: () => current() !== undefined,
    execute: () => {
      const open = current();
      return open && reporting(actions.resetChapter(open.chapter, open.folder, open.panel));
    }
  });

  const selected = () =>
    Array.from(browser?.selectedItems() ?? []).find(
      item => item.type !== 'directory' && suffixes.includes(PathExt.extname(item.name).toLowerCase())
    )?.path;
  app.commands.addCommand(WORKBENCH, {
    label: 'Open in degkit',
    caption: 'Open the workbench on the CSV or xlsx file selected in the file browser',
    icon: args => (args.isContextMenu ? degkitIcon.bindprops({ stylesheet: 'menuItem' }) : undefined),
    isEnabled: args => Boolean(args.path ?? selected()),
    isVisible: args => !args.isContextMenu || selected() !== undefined,
    execute: args => {
      const path = (args.path as string | undefined) ?? selected();
      return path && reporting(actions.openWorkbench(path));
    }
  });
}

/** Let a link from one chapter to another work before the second has been copied. */
function followLinks(app: JupyterFrontEnd, { chapters }: Course): void {
  const files = `${app.serviceManager.serverSettings.baseUrl}files/`;
  const follow = (event: MouseEvent) => {
    const link = (event.target as Element).closest<HTMLAnchorElement>('.jp-MarkdownCell a');
    if (!link?.href.startsWith(files) || link.hash) {
      return;
    }
    const path = decodeURIComponent(link.href.slice(files.length).split('?')[0]);
    const found = locate(chapters, path);
    if (found) {
      event.preventDefault();
      event.stopPropagation();
      void app.commands.execute(OPEN, { chapter: found.chapter.name, cwd: found.folder });
    }
  };
  app.shell.node.addEventListener('click', follow, true);
}

const coursePlugin: JupyterFrontEndPlugin<void> = {
  id: 'degkit:course',
  description: 'Opens the degkit course and workbench.',
  autoStart: true,
  requires: [IDocumentManager],
  optional: [IDefaultFileBrowser, ILauncher, ICommandPalette, IMainMenu],
  activate: async (
    app: JupyterFrontEnd,
    documents: IDocumentManager,
    browser: IDefaultFileBrowser | null,
    launcher: ILauncher | null,
    palette: ICommandPalette | null,
    mainMenu: IMainMenu | null
  ) => {
    const server = new Server(app.serviceManager.serverSettings);
    let course: Course;
    try {
      course = await server.course();
    } catch {
      Notification.warning(
        'degkit cannot list its chapters. If you have just installed it, restart JupyterLab.',
        { autoClose: false }
      );
      return;
    }
    addCommands(app, course, new Actions(server, documents), browser);
    followLinks(app, course);

    const menu = new MenuSvg({ commands: app.commands });
    menu.id = 'degkit-menu';
    menu.title.label = category;
    for (const [rank, { name: chapter }] of course.chapters.entries()) {
      const args = { chapter };
      launcher?.add({
        command: OPEN,
        args: { ...args, isLauncher: true },
        category,
        categoryRank: -1,
        rank
      });
      palette?.addItem({ command: OPEN, args, category, rank });
      menu.addItem({ command: OPEN, args });
    }
    menu.addItem({ type: 'separator' });
    for (const command of [RESET, WORKBENCH]) {
      palette?.addItem({ command, category });
      menu.addItem({ command });
    }
    mainMenu?.addMenu(menu, true, { rank: 500 });
    app.contextMenu.addItem({
      command: WORKBENCH,
      args: { isContextMenu: true },
      selector: '.jp-DirListing-item[data-isdir="false"]',
      rank: 1.5
    });
  }
};

const savedPlugin: JupyterFrontEndPlugin<void> = {
  id: 'degkit:saved',
  description: 'Shows saved explorers as pictures, with a button that makes them live.',
  autoStart: true,
  optional: [INotebookTracker],
  activate: (_: JupyterFrontEnd, notebooks: INotebookTracker | null) => {
    notebooks?.forEach(panel => new SavedOutputs(panel));
    notebooks?.widgetAdded.connect((_, panel) => new SavedOutputs(panel));
  }
};

const namesPlugin: JupyterFrontEndPlugin<void> = {
  id: 'degkit:names',
  description: 'Gives screen readers the names and values of the controls.',
  autoStart: true,
  activate: nameControls
};

const slidesPlugin: JupyterFrontEndPlugin<void> = {
  id: 'degkit:slides',
  description: 'Turns the slides of jupyterlab-deck from the keyboard.',
  autoStart: true,
  activate: bindSlideKeys
};

export default [coursePlugin, savedPlugin, namesPlugin, slidesPlugin];
