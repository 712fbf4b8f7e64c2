import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { packedProject, ROOT } from '../support/package.ts';
import { pagesOf } from '../support/pages.ts';

const prose = (path) => readFileSync(path, 'utf8').replace(/^ *```.*?^ *```/gms, '');

/** As GitHub makes them: a repeated heading gets a number. */
function anchorsOf(path) {
  const counts = new Map();
  return [...prose(path).matchAll(/^#+ (.*)|<a id="(.*?)"/gm)].map(([, title, id]) => {
    if (id) return id;
    const anchor = title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
    const count = counts.get(anchor) ?? 0;
    counts.set(anchor, count + 1);
    return count === 0 ? anchor : `${anchor}-${count}`;
  });
}

test('in the packed package, every link leads to a file, and to a heading there', () => {
  const root = join(packedProject(), 'node_modules/cablegram');
  const links = pagesOf(root).flatMap((page) =>
    [
      ...prose(join(root, page))
        .replace(/`[^`\n]*`/g, '')
        .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
    ].map(([link, path, anchor]) => ({
      page,
      link,
      anchor,
      target: join(root, path ? join(dirname(page), path) : page),
    })),
  );
  expect(links.length).toBeGreaterThan(100);
  const broken = links.filter(
    ({ target, anchor }) => !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor)),
  );
  expect(broken.map(({ page, link }) => `${page}: ${link}`)).toEqual([]);
});

test('the README lists every guide, and a guide leads to every page of the reference', () => {
  const guides = pagesOf(ROOT).filter((page) => dirname(page) === 'docs');
  const reference = pagesOf(ROOT).filter((page) => dirname(page) === 'docs/reference');
  const readme = prose(join(ROOT, 'README.md'));
  expect(guides.filter((page) => !readme.includes(`](${page})`))).toEqual([]);
  const text = guides.map((page) => prose(join(ROOT, page))).join('');
  expect(reference.filter((page) => !text.includes(`](${page.replace('docs/', '')}`))).toEqual([]);
});
