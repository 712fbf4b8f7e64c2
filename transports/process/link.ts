/** Tells a child which descriptors are its own: the link's, and after a comma the lifeline's if it has one. */
export const LINK_VARIABLE = 'CABLEGRAM_PARENT_FD';

/** The other end is sure to be there or starting, so early sends can wait longer to learn its limits. */
export const PROCESS_LINK = { trusted: true, greetingWait: 10_000 } as const;
