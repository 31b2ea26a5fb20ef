// Starts `bzrc sim` and opens it in headless Chromium. BZRC and CHROMIUM name the two programs.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

import { chromium } from "playwright-core";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BZRC = process.env.BZRC ?? join(ROOT, "target/debug/bzrc");

export function launch() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const onPath = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (!executablePath) throw new Error("Chromium is not on PATH; install it, or set CHROMIUM");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** Simulates `node` of a program with this text, for as long as `use` takes. */
export async function simulate(browser, { text, node, name = "program.ept", ...options }, use) {
  const folder = mkdtempSync(join(tmpdir(), "bzrc-page-"));
  const file = join(folder, name);
  writeFileSync(file, text);
  const server = spawn(BZRC, ["sim", file, "--node", node, "--no-open"], { stdio: ["ignore", "pipe", "inherit"] });
  const context = await browser.newContext({ viewport: { width: 1366, height: 768 }, ...options });
  try {
    const ended = once(server, "exit").then(() => []);
    const [address] = await Promise.race([once(createInterface(server.stdout), "line"), ended]);
    if (!address) throw new Error("the simulator did not start");
    const [page, faults] = [await context.newPage(), []];
    page.setDefaultTimeout(120_000);
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    page.on("request", (request) => request.url().includes(address) || faults.push(`fetched ${request.url()}`));
    await page.goto(address);
    await page.locator("#file:not(:empty)").waitFor();
    const driver = new Driver(page, file);
    await driver.settle();
    await use(driver);
    if (faults.length > 0) throw new Error(faults.join("\n"));
  } finally {
    await context.close();
    server.kill();
    rmSync(folder, { recursive: true });
  }
}

class Driver {
  constructor(page, file) {
    Object.assign(this, { page, file });
  }

  /** Waits until the commands are answered and their results drawn. */
  async settle() {
    await this.page.locator("body[aria-busy=false]").waitFor();
    await this.page.evaluate(() => new Promise(requestAnimationFrame));
  }

  async press(...keys) {
    for (const key of keys) {
      await this.page.keyboard.press(key);
      await this.settle();
    }
  }

  async choose(lever, value) {
    await this.lever(lever).getByRole("button", { name: value }).click();
    await this.settle();
  }

  async load(text) {
    await this.page.setInputFiles("#trace", { name: "inputs.txt", mimeType: "text/plain", buffer: Buffer.from(text) });
    await this.settle();
  }

  lever(name) {
    return this.page.getByRole("group", { name, exact: true });
  }

  text(selector) {
    return this.page.locator(selector).textContent();
  }

  /** What the chronogram shows for these signals at the cursor. */
  async values(...names) {
    return (await Promise.all(names.map((name) => this.text(`#gutter output[name="${name}"]`)))).join(" ");
  }
}
