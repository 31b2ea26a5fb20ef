// Measures the page at 10,000 instants of 200 signals: node tests/browser/smoothness.js
//
// A frame's cost is the CPU time of the page's main thread, so other work on the machine matters little.

import { launch, simulate } from "./harness.js";

const [TASKS, INSTANTS, FRAMES] = [40, 10_000, 120];

const text = `
node task(request, allowed, finished : bool) returns (active : bool)
let
  automaton
    state Idle do active = false until request & allowed then Active | request then Waiting
    state Waiting do active = false until allowed then Active
    state Active do active = true until finished then Idle
  end
tel
fun count(active : bool; before : int) returns (after : int) let after = before + (if active then 1 else 0) tel
node main(request, finished : bool^${TASKS}) returns (active : bool^${TASKS})
contract enforce (fold<<${TASKS}>> count(active, 0)) <= 10 with (allow : bool^${TASKS})
let active = map<<${TASKS}>> task(request, allow, finished) tel`;

const browser = await launch();
await simulate(browser, { text, node: "main" }, async (sim) => {
  const tools = await sim.page.context().newCDPSession(sim.page);
  await tools.send("Performance.enable", { timeDomain: "threadTicks" });
  const busy = async () =>
    (await tools.send("Performance.getMetrics")).metrics.find((it) => it.name === "TaskDuration").value;
  const report = (what, milliseconds) => console.log(`${what}: ${milliseconds.toFixed(1)} ms`);

  async function elapsed(what, times, action) {
    const start = performance.now();
    for (let done = 0; done < times; done += 1) await action();
    report(`${what}, elapsed`, (performance.now() - start) / times);
  }

  async function scroll(what, [right, down]) {
    const start = await busy();
    await sim.page.locator("#chronogram").evaluate(
      async (scroller, [frames, right, down]) => {
        for (let frame = 0; frame < frames; frame += 1) {
          scroller.scrollTo(frame * right, frame * down);
          await new Promise(requestAnimationFrame);
        }
      },
      [FRAMES, right, down],
    );
    report(`${what}, CPU a frame`, (((await busy()) - start) * 1000) / FRAMES);
  }

  let seed = 1;
  const bit = () => (seed = (seed * 48271) % 2147483647) & 1;
  const trace = Array.from({ length: INSTANTS }, () => Array.from({ length: 2 * TASKS }, bit).join(" ")).join("\n");
  sim.page.setDefaultTimeout(600_000);
  await elapsed("loading the trace", 1, () => sim.load(trace));
  console.log(await sim.text("#position"));
  await scroll("scrolling, 36 pixels an instant", [2900, 30]);
  await sim.press(..."-----");
  await scroll("scrolling, 5 pixels an instant", [380, 30]);
  await sim.press("f");
  await scroll("scrolling, the whole run in sight", [0, 30]);
  await elapsed("a step", 20, () => sim.press("s"));
  await elapsed("a step back", 20, () => sim.press("b"));
});
await browser.close();
