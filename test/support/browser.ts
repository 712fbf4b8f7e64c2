import { chromium } from 'playwright-core';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { findProgram } from './programs.ts';

export const executablePath = findProgram('chromium');

/** Runs Chromium for the tests of a file, and returns a function that opens a page for one test. */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    if (!executablePath) return;
    // Only loopback names resolve, so Chromium's own services reach nothing.
    const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
    browser = await chromium.launch({ executablePath, args });
  });
  afterAll(() => browser?.close());

  return async (url: string) => {
    const page = await browser.newPage();
    onTestFinished(() => page.close());
    const errors = [];
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(url);
    return { page, errors };
  };
}
