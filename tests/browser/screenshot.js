// Takes the pictures of docs/images: node tests/browser/screenshot.js

import { readFileSync } from "node:fs";
import { join } from "node:path";

import { ROOT, launch, simulate } from "./harness.js";

const INPUTS = `
000000 100000 000000 010000 000000 001000 000100 000000 000000 100000 000010 000000 000000 000100
000000 010000 000001 000000 000010 000000 101000 000000 000100 000000 000000 110000 000000 000001`;

const browser = await launch();
for (const [colorScheme, image] of [
  ["light", "simulator.png"],
  ["dark", "simulator-dark.png"],
]) {
  const text = readFileSync(join(ROOT, "examples/ntasks.ept"));
  const options = { text, name: "ntasks.ept", node: "ntasks", colorScheme, viewport: { width: 1366, height: 790 } };
  await simulate(browser, { ...options, deviceScaleFactor: 1.5 }, async (sim) => {
    await sim.load(
      INPUTS.trim()
        .split(/\s+/)
        .map((row) => [...row].join(" "))
        .join("\n"),
    );
    await sim.lever("allow2").locator(".conjunct").first().waitFor();
    await sim.page.waitForTimeout(500);
    await sim.page.screenshot({ path: join(ROOT, "docs/images", image) });
  });
}
await browser.close();
