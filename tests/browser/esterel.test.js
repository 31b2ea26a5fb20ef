// The simulator's source pane, on an Esterel module.

import assert from "node:assert/strict";
import { after, test } from "node:test";

import { launch, simulate } from "./harness.js";

const browser = await launch();
after(() => browser.close());

const text = `module M: % ünïcode 😀
input A, B : integer;
output O : integer;
%{ 😀 }% [ await A || await B ];
sustain O(?B)
end module`;

test("the source shows where control rests, and a blank input is absent", () =>
  simulate(browser, { text, node: "M", name: "m.strl" }, async (sim) => {
    const marks = () => sim.page.locator("#listing mark").allTextContents();
    await sim.press("s");
    assert.deepEqual(await marks(), ["await A", "await B"]);
    await sim.press("1", "s");
    assert.deepEqual(await marks(), ["await B"]);
    await sim.page.locator("#inputs [name=B]").fill("7");
    await sim.page.locator("#step").click();
    await sim.settle();
    assert.deepEqual(await marks(), ["sustain O(?B)"]);
    assert.equal(await sim.values("O"), "7");
    await sim.load("\nB(1)\n");
    assert.deepEqual(await marks(), ["await A"]);
  }));
