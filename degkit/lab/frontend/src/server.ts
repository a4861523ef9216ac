// The routes of degkit/lab/server.py. Every path is relative to the server's root.

import { URLExt } from '@jupyterlab/coreutils';
import { ServerConnection } from '@jupyterlab/services';

export interface Chapter {
  name: string;
  /** A case study has none. */
  number: number | null;
  label: string;
  title: string;
  question: string;
  filename: string;
}

export interface Course {
  chapters: Chapter[];
  suffixes: string[];
}

export class Server {
  constructor(private settings: ServerConnection.ISettings) {}

  course(): Promise<Course> {
    return this.request('chapters');
  }

  copy(chapter: Chapter, folder: string): Promise<{ path: string; created: boolean }> {
    return this.request('copy', { chapter: chapter.name, folder });
  }

  reset(chapter: Chapter, folder: string): Promise<{ path: string; kept: string | null }> {
    return this.request('reset', { chapter: chapter.name, folder });
  }

  workbench(path: string): Promise<{ path: string; code: string }> {
    return this.request('workbench', { path });
  }

  private async request<T>(route: string, body?: object): Promise<T> {
    const url = URLExt.join(this.settings.baseUrl, 'degkit', route);
    const init = body ? { method: 'POST', body: JSON.stringify(body) } : {};
    const response = await ServerConnection.makeRequest(url, init, this.settings);
    if (!response.ok) {
      throw await ServerConnection.ResponseError.create(response);
    }
    return response.json();
  }
}
