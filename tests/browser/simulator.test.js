// Drives the page in Chromium, and checks what it shows.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";

import { BZRC, ROOT, launch, simulate } from "./harness.js";

const browser = await launch();
after(() => browser.close());

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const ntasks = { text: read("examples/ntasks.ept"), node: "ntasks" };
const program = (node) => ({ text: read("tests/sim/programs.ept"), node });

const tags = async (sim) => (await sim.page.locator(".lever .tag").allTextContents()).join(" ");
const active = (sim) => sim.values("active1", "active2", "active3");

async function lit(sim, instance, selector) {
  const figure = sim.page.getByRole("figure", { name: instance, exact: true });
  await figure.locator("svg").waitFor();
  return figure.locator(selector).allTextContents();
}

async function downloaded(sim, key) {
  const [download] = await Promise.all([sim.page.waitForEvent("download"), sim.press(key)]);
  return readFileSync(await download.path(), "utf8");
}

test("a controlled run shows its values, its automata and what was forced", () =>
  simulate(browser, ntasks, async (sim) => {
    assert.equal(await sim.text("#verdict"), "realizable");
    await sim.press("1", "2", "s");
    assert.equal(await sim.values("request1", "request2", "request3"), "true true false");
    assert.equal(await sim.values("allow1", "allow2", "allow3"), "true false true");
    assert.equal(await tags(sim), "free forced free");
    assert.match(
      await sim.lever("allow2").locator(".note").textContent(),
      /^Given allow1 = true, choosing true would let the environment breaknot \(active1 & active2\)line \d+$/,
    );
    assert.deepEqual(await lit(sim, "active2", ".active .name"), ["Idle"]);
    assert.deepEqual(await lit(sim, "active2", ".taken title"), ["until 2: request then Waiting"]);
    assert.deepEqual(await lit(sim, "active2", ".next .name"), ["Waiting"]);

    await sim.press("1", "2", "Enter");
    assert.equal(await active(sim), "true false false");
    assert.ok(await sim.lever("allow2").getByRole("button", { name: "true" }).isDisabled());

    await sim.press("ArrowLeft");
    assert.equal(await sim.text("#position"), "instant 1 of 2");
    await sim.choose("allow2", "true");
    assert.equal(await sim.values("allow1", "allow2", "allow3"), "false true true");
    assert.equal(await tags(sim), "free yours free");
    await sim.press("End");
    assert.equal(await active(sim), "false true false");
    assert.deepEqual(await lit(sim, "active1", ".active .name"), ["Waiting"]);

    await sim.press("b");
    assert.equal(await sim.text("#position"), "instant 1 of 1");
    await sim.choose("allow2", "Give it back");
    assert.equal(await tags(sim), "free forced free");
    await sim.press("0");
    assert.equal(await sim.text("#position"), "no instant yet");
  }));

test("the environment wins a lost game whatever the user plays", () =>
  simulate(browser, program("penalty"), async (sim) => {
    assert.equal(await sim.text("#verdict"), "unrealizable");
    await sim.press("m");
    assert.match(await sim.page.locator("#diagnostics").innerText(), /no controller can ensure this/);
    for (const dives of [
      ["true", "false"],
      ["false", "true"],
    ]) {
      for (const dive of dives) {
        await sim.choose("dive_left", dive);
        await sim.press("s");
        assert.equal(await sim.values("dive_left"), dive);
      }
      assert.equal(await sim.values("kick_left", "goals"), `${dives[1]} 1`);
      assert.equal(await sim.text("#breaches"), "");
      await sim.press("s");
      assert.equal(await sim.values("kick_left", "goals"), `${dives[0]} 2`);
      assert.match(await sim.text("#breaches"), /^The environment wins at instant 3: goals <= 1 is false/);
      assert.ok(await sim.page.locator("#step").isDisabled());
      await sim.press("0");
    }
  }));

test("inputs suit their types, text stays text, and absent values are absent", () =>
  simulate(browser, program("sampled"), async (sim) => {
    const markup = "<img src=x onerror=alert(1)>";
    await sim.page.getByRole("spinbutton", { name: "x" }).fill("41");
    await sim.page.getByRole("spinbutton", { name: "ratio" }).fill("1.25");
    await sim.page.getByRole("combobox", { name: "shift" }).selectOption("Slow");
    await sim.page.getByRole("textbox", { name: "word" }).fill(markup);
    await sim.press("Enter");
    assert.equal(await sim.values("x", "y", "shift", "echo"), `absent absent Slow ${markup}`);
    await sim.press("Escape", "1", "s", "l");
    await sim.page.getByRole("checkbox", { name: "twice" }).check();
    await sim.press("Escape");
    assert.equal(await sim.values("x", "y", "twice"), "41 42 2.5");
    await sim.page.getByRole("spinbutton", { name: "x" }).fill("1.5");
    await sim.press("Enter");
    assert.match(await sim.text("#notice"), /for `x`, `1.5`/);
    assert.equal(await sim.text("#position"), "instant 2 of 2");
  }));

test("nested automata light up at each level", () =>
  simulate(browser, program("player"), async (sim) => {
    await sim.press("1", "2", "s", "s");
    assert.deepEqual(await lit(sim, "player", ".active > .name"), ["On", "Playing(n)", "Plain"]);
    await sim.press("Home");
    assert.deepEqual(await lit(sim, "player", ".taken title"), [
      "until play / Playing(1) then Playing(n)",
      "unless power continue On",
    ]);
    assert.match(await sim.text("#automata"), /<\/text><script>alert\(1\)/);
    assert.equal(await sim.page.locator("#automata script").count(), 0);
  }));

test("a random run saves as a trace and a waveform that `bzrc run` agrees with", () =>
  simulate(browser, { text: read("examples/tank.ept"), node: "tank" }, async (sim) => {
    await sim.page.selectOption("#speed", "30");
    await sim.page.keyboard.type("rp");
    await sim.page.locator("#position", { hasText: /of [2-9]\d/ }).waitFor();
    await sim.press("p");
    assert.equal(await sim.text("#breaches"), "");
    const [trace, waveform, last] = [
      await downloaded(sim, "w"),
      await downloaded(sim, "v"),
      await sim.values("level", "flow"),
    ];
    const vcd = `${sim.file}.vcd`;
    const outputs = execFileSync(BZRC, ["run", sim.file, "--node", "tank", "--vcd", vcd], { input: trace });
    assert.equal(outputs.toString().trim().split("\n").at(-1), last);
    assert.equal(waveform, readFileSync(vcd, "utf8"));

    await sim.load("drawn\n3\n9\n");
    assert.equal(await sim.values("drawn", "level"), "9 13");
    assert.match(await sim.text("#breaches"), /^An assumption is broken at instant 2: drawn <= 3 is false/);
  }));

test("saving the source shows its errors, and then replays the run", () =>
  simulate(browser, ntasks, async (sim) => {
    await sim.press("1", "2", "s", "s");
    assert.equal(await active(sim), "true false false");
    writeFileSync(sim.file, ntasks.text.replace("(request1, allow1", "(reqest1, allow1"));
    assert.match(await sim.text("#diagnostics .error"), /did you mean `request1`/);
    assert.ok(await sim.page.locator("#step").isDisabled());
    writeFileSync(sim.file, ntasks.text.replace("with (allow1, allow2", "with (allow2, allow1"));
    await sim.page.locator("#gutter output[name=active2]", { hasText: "true" }).waitFor();
    assert.equal(await active(sim), "false true false");
  }));

test("an integer controllable shows its range, and takes a typed value within it", () =>
  simulate(browser, program("dimmer"), async (sim) => {
    await sim.press("s");
    const level = sim.lever("level");
    assert.equal(await level.locator(".range").textContent(), "0 to 50");
    await level.getByRole("spinbutton").fill("42");
    await level.getByRole("spinbutton").blur();
    await level.locator(".tag", { hasText: "yours" }).waitFor();
    assert.equal(await level.getByRole("spinbutton").inputValue(), "42");
    assert.equal(await sim.lever("rest").getByRole("spinbutton").inputValue(), "18");
  }));
