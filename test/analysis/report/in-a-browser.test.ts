import { execFileSync } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { loadAssets, renderPage } from '../../../dist/src/analysis/report/page.js';
import { hasProgram } from '../../real/peers.ts';
import { parseRun, runLoader, startLoader } from '../../support/loader.ts';
import { recordingServer } from '../../support/servers.ts';
import { HOSTILE, madeUpRun, stats } from './made-up-run.ts';

const found = hasProgram('chromium');
if (!found && process.env.LOADER_TEST_REQUIRE?.split(' ').includes('chromium')) throw new Error('chromium is required');

describe.skipIf(!found)('in Chromium', () => {
  let browser: Awaited<ReturnType<typeof chromium.launch>>;
  let folder: string;
  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), 'loader-report-'));
    browser = await chromium.launch({
      executablePath: execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
      // The browser's own calls home are refused before they leave the machine.
      args: ['--disable-gpu', '--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
    });
  });
  afterAll(async () => {
    await browser?.close();
    await rm(folder, { recursive: true });
  });

  async function open(url) {
    const page = await browser.newPage();
    onTestFinished(() => page.close());
    const [complaints, requests] = [[], []];
    page.on('console', (message) => ['error', 'warning'].includes(message.type()) && complaints.push(message.text()));
    page.on('pageerror', (error) => complaints.push(error.message));
    page.on('request', (request) => requests.push(request.url()));
    await page.goto(url);
    return { page, complaints, requests };
  }

  test('overlaid runs are drawn, and fit a phone', async () => {
    const seconds = (count, ms) => Array.from({ length: 5 }, () => ({ get: stats(count, ms) }));
    const runs = [madeUpRun(seconds(100, 10), { name: HOSTILE }), madeUpRun(seconds(50, 20))];
    const path = join(folder, 'both.html');
    await writeFile(path, renderPage(runs, await loadAssets()));
    const { page, complaints, requests } = await open(pathToFileURL(path).href);
    expect(await page.title()).toBe(`Load report: ${HOSTILE}, run`);
    expect(await page.locator('canvas').count()).toBe(6);
    const chart = page.locator('#throughput figure').first();
    await chart.locator('.u-over').hover();
    await expect.poll(() => chart.locator('.u-value').allTextContents()).toEqual(['3s', '100.0MiB/s', '50.0MiB/s']);
    await page.setViewportSize({ width: 360, height: 700 });
    await expect.poll(async () => (await chart.locator('canvas').boundingBox()).width).toBeLessThan(360);
    expect((await page.locator('main').boundingBox()).width).toBe(360);
    expect([complaints, requests]).toEqual([[], [pathToFileURL(path).href]]);
  });

  test('the first screen has the answers, and the rest unfolds for the reader and for print', async () => {
    const seconds = Array.from({ length: 12 }, () => ({ put: stats(25, 10), get: stats(75, 20) }));
    const path = join(folder, 'one.html');
    await writeFile(path, renderPage([madeUpRun(seconds, { settings: { bucket: 's3://b' } })], await loadAssets()));
    const { page, complaints } = await open(pathToFileURL(path).href);
    expect(await page.locator('.runs').innerText()).toMatch(/25% PUT of 1.0MiB, 75% GET of 1.0MiB\s+12s\s+s3:\/\/b/);
    expect(await page.locator('#trust').innerText()).toMatch(/^No warning/);
    for (const [width, height] of [
      [1366, 680],
      [390, 760],
    ]) {
      await page.setViewportSize({ width, height });
      const box = await page.locator('#results').boundingBox();
      expect(box.y + box.height).toBeLessThan(height);
    }
    expect(await page.locator('#errors').innerHTML()).toBe('');
    const chart = page.locator('#latency canvas').first();
    expect(await chart.isVisible()).toBe(false);
    await page.locator('#latency summary').click();
    await expect.poll(async () => Math.round((await chart.boundingBox()).width)).toBe(390 - 2 * (14 + 1 + 16));
    const foldedAfter = (type) =>
      page.evaluate(`dispatchEvent(new Event('${type}')), document.querySelectorAll('details:not([open])').length`);
    expect([await foldedAfter('beforeprint'), await foldedAfter('afterprint'), complaints]).toEqual([0, 3, []]);
  });

  test('the live page, and the report of the same run, show what the server saw', async () => {
    let served = 0;
    const server = await recordingServer({
      names: ['a'],
      async answer(_call, response) {
        await new Promise((resolve) => setTimeout(resolve, 20));
        if (++served > 3) return false;
        response.writeHead(500).end(HOSTILE);
        return true;
      },
    });
    const [saved, path] = [join(folder, 'run.zst'), join(folder, 'run.html')];
    const flags = ['-duration=50s', '-numworkers=2', '-max-errors=10', '-json', '-web', `-benchdata=${saved}`];
    const run = startLoader([...server.flags, ...flags]);
    onTestFinished(() => void run.child.kill('SIGKILL'));
    const [, url] = await run.waitFor(/Live report: (\S+)/);
    const live = await open(url);
    const detail = (page) => page.locator('#results-get dd').nth(3).textContent();
    await live.page.locator('#totals summary').click();
    const first = await detail(live.page);
    await expect.poll(() => detail(live.page), { timeout: 30_000 }).not.toBe(first);
    expect(await live.page.locator('#state').textContent()).toBe('Running');
    expect(await live.page.locator('#totals table').isVisible()).toBe(true);
    run.child.kill('SIGINT');
    const { totals } = parseRun(await run.done);
    await live.page.locator('#state.Finished').waitFor();
    expect((await runLoader(['report', saved, `-html=${path}`])).status).toBe(0);
    const report = await open(pathToFileURL(path).href);

    expect(Number(totals.get.count)).toBe(served - 3);
    for (const { page, complaints } of [live, report]) {
      expect(await detail(page)).toBe(`${(served - 3).toLocaleString('en')} requests`);
      expect(await page.locator('#results-get dd').last().textContent()).toBe('3 failures');
      expect(await page.locator('#errors code').textContent()).toContain('onerror="alert(1)"');
      expect(await page.locator('img').count()).toBe(0);
      expect(await page.locator('#throughput canvas').count()).toBe(2);
      expect(complaints).toEqual([]);
    }
    expect([live.requests, report.requests]).toEqual([[url, `${url}updates`], [pathToFileURL(path).href]]);
  });
});
