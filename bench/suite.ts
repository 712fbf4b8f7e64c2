/** What one subject does in one row. It is set up, run and closed in the subject's process. */
export interface Work {
  /** One timed operation. It may return a promise. */
  run(): unknown;
  /** How many messages, calls or the like one `run` handles. Default 1. */
  count?: number;
  close?(): unknown;
}

/** Work that is measured by a figure of its own, such as bytes, instead of by the time of `run`. Lower is better. */
export interface Reading {
  read(): number | Promise<number>;
  close?(): unknown;
}

export type Subject = () => Work | Reading | Promise<Work | Reading>;

export interface Row {
  name: string;
  /** Rows of one group are summed up by their geometric mean, to which `target` then applies. */
  group?: string;
  /** The least ratio of the best peer's cost to ours that the project accepts. */
  target?: number;
  /**
   * Rows with the same value share one process for each subject name, which takes them in turn as a real program
   * would. Without it, a row has processes of its own.
   */
  process?: string;
  /** The unit of a `Reading`. */
  unit?: string;
  ours: Subject;
  peers: Record<string, Subject>;
  /** Shown, but not counted as peers: a raw socket, say. */
  bounds?: Record<string, Subject>;
}

/** The default export of each file in `suites/`. It is given the paths of the JSON documents to measure. */
export type Suite = (documents: readonly string[]) => Row[];

export async function loadSuite(name: string): Promise<Suite> {
  return (await import(`./suites/${name}.ts`)).default;
}

export const OURS = 'cablegram';

export const subjectsOf = (row: Row): Record<string, Subject> => ({ [OURS]: row.ours, ...row.peers, ...row.bounds });
