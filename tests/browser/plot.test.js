// Drives the page of a hybrid node in Chromium, and checks the values that it plots.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";

import { BZRC, ROOT, launch, simulate } from "./harness.js";

const browser = await launch();
after(() => browser.close());

const area = (sim, name) => sim.page.getByRole("figure", { name, exact: true }).locator(".u-over");

async function runUntil(sim, until) {
  await sim.page.fill("#until", String(until));
  await sim.page.getByRole("button", { name: "Run", exact: true }).click();
  await sim.settle();
}

/** Moves the cursor to this part of the width, and gives the time there and what these signals read. */
async function readAt(sim, part, ...names) {
  const box = await area(sim, names[0]).boundingBox();
  await sim.page.mouse.move(box.x + part * box.width, box.y + box.height / 2);
  await sim.settle();
  const values = await Promise.all(names.map((name) => sim.text(`output[name="${name}"]`)));
  return [Number((await sim.text("#cursor")).replace("t = ", "")), ...values];
}

/** The mean height of the coloured pixels in the column at each part of the width, from 0 to 1, or `null`. */
function inkAt(sim, name, parts) {
  return area(sim, name).evaluate((over, parts) => {
    const context = over.parentElement.querySelector("canvas").getContext("2d");
    return parts.map((part) => {
      const x = Math.round(over.offsetLeft + part * over.offsetWidth);
      const { data } = context.getImageData(x, over.offsetTop, 1, over.offsetHeight);
      const isInk = (row) => data[4 * row + 3] > 128 && Math.abs(data[4 * row] - data[4 * row + 2]) > 60;
      const rows = [...Array(over.offsetHeight).keys()].filter(isInk);
      return rows.length === 0 ? null : 1 - rows.reduce((sum, row) => sum + row) / rows.length / over.offsetHeight;
    });
  }, parts);
}

const decay = (rate) =>
  `hybrid main() returns (x : float) let der x = -${rate} *. x init 1.0 reset period(4.0) -> 1.0 tel`;

function assertClose(got, expected, tolerance) {
  assert.ok(Math.abs(got - expected) < tolerance, `${got} is not ${expected}`);
}

test("a curve has the values of its closed form, and its events are marked", () =>
  simulate(browser, { text: decay("0.5"), node: "main" }, async (sim) => {
    await runUntil(sim, 10);
    const exact = (time) => Math.exp(-0.5 * (time % 4));
    const parts = [0.05, 0.35, 0.5, 0.7, 0.93];
    for (const part of parts) {
      const [time, x] = await readAt(sim, part, "x");
      assertClose(time, 10 * part, 0.02);
      assertClose(Number(x), exact(time), 1e-6);
    }
    // The axis picks its own range, so two points fix the scale and the others must be on it.
    const [heights, values] = [await inkAt(sim, "x", parts), parts.map((part) => exact(10 * part))];
    const scale = (heights[1] - heights[0]) / (values[1] - values[0]);
    assert.ok(scale > 0.5);
    heights.forEach((height, rank) => assertClose(height, heights[0] + scale * (values[rank] - values[0]), 0.01));
    const marks = await inkAt(sim, "events", [0.2, 0.4, 0.6, 0.8]);
    assert.deepEqual(
      marks.map((height) => height !== null),
      [false, true, false, true],
    );
  }));

test("a zoom is simulated anew, and so is a saved source", () =>
  simulate(browser, { text: decay("0.5"), node: "main" }, async (sim) => {
    const box = await area(sim, "x").boundingBox();
    await sim.page.mouse.move(box.x + 0.05 * box.width, box.y + 20);
    await sim.page.mouse.down();
    await sim.page.mouse.move(box.x + 0.1 * box.width, box.y + 20, { steps: 3 });
    await sim.page.mouse.up();
    await sim.settle();
    const [time, x] = await readAt(sim, 0.5, "x");
    assertClose(time, 1.5, 0.03);
    assertClose(Number(x), Math.exp(-0.5 * time), 1e-6);

    writeFileSync(sim.file, decay("y"));
    await sim.page.locator("#diagnostics .error").waitFor();
    writeFileSync(sim.file, decay("2.0"));
    await area(sim, "x").waitFor();
    const [later, faster] = await readAt(sim, 0.25, "x");
    assertClose(Number(faster), Math.exp(-2 * later), 1e-6);
  }));

test("the controller's choices stand beside the plant, up to the broken assumption", () => {
  const [program, trace] = ["ept", "csv"].map((extension) => join(ROOT, `examples/reservoir.${extension}`));
  return simulate(browser, { text: readFileSync(program, "utf8"), node: "main" }, async (sim) => {
    await sim.page.fill("#trace", readFileSync(trace, "utf8"));
    await runUntil(sim, 100);
    const options = ["run", program, "--node", "main", "--until", "100", "--input", trace];
    const rows = execFileSync(BZRC, options, { encoding: "utf8", stdio: "pipe" })
      .split("\n")
      .map((line) => line.split(" "));
    const switches = rows.findIndex((row) => row[2] === "true");
    for (const second of [switches - 1, switches, switches + 1, 40]) {
      const [, level, pumping, keep] = await readAt(sim, (second + 0.5) / 100, "level", "pumping", "regulate.keep");
      assertClose(Number(level), (Number(rows[second][1]) + Number(rows[second + 1][1])) / 2, 0.02);
      assert.deepEqual([pumping, keep], [rows[second][2], String(rows[second][2] === rows[second - 1][2])]);
    }
    assert.match(await sim.text("#diagnostics"), /an assumption is broken at time 6\d\.0/);
  });
});
