// Pairs, asks the gateway for one state after another, and works the buttons.

import { drawView, element, setText } from "./draw.js";
import { Speaker } from "./speaker.js";
import { Watch } from "./watch.js";

const ANSWER_MS = 2000; // the gateway answers within 0.7 s, so a new connection is the better bet by then
const PAIR_MS = 15000;
const REPORT_MS = 180000;
const RETRY_MS = 300;
const REFUSED_RETRY_MS = 3000;
const DRAW_EVERY_MS = 250;
const CONFIRM_S = 4;
const UNAUTHORIZED = 401;

const now = steadyClock();
const watch = new Watch(now());
const speaker = new Speaker();
let armed = false;
let signingOff = false;
let stopAskedAt = -Infinity;
let wakeLock = null;
let drawn = null;

// performance.now() can stand still while a phone sleeps, and Date.now() can be set back.
function steadyClock() {
  let [page, wall, unseen] = [performance.now(), Date.now(), 0];
  return () => {
    const [newPage, newWall] = [performance.now(), Date.now()];
    const slept = newWall - wall - (newPage - page);
    [page, wall, unseen] = [newPage, newWall, unseen + (slept > 1000 ? slept : 0)];
    return (page + unseen) / 1000;
  };
}

// Resolves with what `read` makes of the response. A refusal throws, with the gateway's words and its status.
async function request(path, limitMs, read, fields) {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), limitMs);
  try {
    const post = fields && { method: "POST", body: JSON.stringify(fields) };
    const response = await fetch(path, { ...post, signal: controller.signal });
    if (!response.ok) throw Object.assign(new Error(await response.text()), { status: response.status });
    return await read(response);
  } finally {
    clearTimeout(timer);
  }
}

const explain = (error) => (error.status ? error.message : "The monitor cannot be reached.");
const say = (text) => setText(element("message"), text);

// The token is in the fragment, which is sent to no server and is then taken out of the history.
async function pair() {
  const token = location.hash.slice(1);
  if (!token) return;
  try {
    await request("pair", PAIR_MS, (response) => response.json(), { token });
    say("Paired. Bookmark this page.");
  } catch (error) {
    if (error.status !== UNAUTHORIZED) return say(explain(error));
    const paired = await request("state", ANSWER_MS, () => true, {}).catch(() => false);
    say(paired ? "" : explain(error));
  }
  history.replaceState(null, "", location.pathname);
}

async function follow() {
  for (;;) {
    const askedAt = now();
    const listening = armed && speaker.works() ? true : signingOff ? false : null;
    try {
      watch.hear(await request("state", ANSWER_MS, (response) => response.json(), { listening }), askedAt);
      if (listening === false) signingOff = false;
      refresh();
    } catch (error) {
      if (error.status === UNAUTHORIZED) watch.refuse();
      await new Promise((resolve) => setTimeout(resolve, watch.refused ? REFUSED_RETRY_MS : RETRY_MS));
    }
  }
}

// The sound comes first, so that no fault in drawing can hold it back.
function refresh() {
  const time = now();
  const [sound, at] = watch.nextSound(time);
  speaker.play(armed ? sound : null, at - time);
  const view = watch.view(time);
  if (view !== drawn) drawView((drawn = view));
  drawControls(time);
}

function drawControls(time) {
  const listening = armed && speaker.works();
  const ringing = listening && watch.sound(time) !== null;
  const paired = watch.latest !== null && !watch.refused;
  element("controls").hidden = !paired && !armed;
  element("readings").hidden = element("report").hidden = !paired;
  element("start").hidden = listening;
  element("silence").hidden = !ringing;
  element("stop").hidden = element("test").hidden = !armed;
  element("awake").hidden = armed ? wakeLock !== null && !wakeLock.released : !paired || "wakeLock" in navigator;
  element("sound").className = listening ? "muted" : "technical";
  setText(element("sound"), soundText(time, ringing));
  setText(element("silence"), `Silence this device for ${countdown(watch.silenceS())}`);
  setText(element("stop"), time - stopAskedAt < CONFIRM_S ? "Tap again to stop" : "Stop listening");
}

function soundText(time, ringing) {
  if (!armed) return "Not listening: this page makes no sound";
  if (!speaker.works()) return "The browser has stopped the sound. Start again";
  const silencedS = watch.silencedForS(time);
  if (silencedS) return `Silenced for ${countdown(silencedS)}. Anything new still sounds`;
  return ringing ? "" : "Listening. Keep the volume up";
}

function countdown(seconds) {
  const whole = Math.ceil(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

// The browser lets go of the lock whenever the page is out of sight.
async function stayAwake() {
  if (navigator.wakeLock && (!wakeLock || wakeLock.released)) {
    wakeLock = await navigator.wakeLock.request("screen").catch(() => null);
  }
}

async function start() {
  say("");
  stayAwake(); // while the tap still counts
  try {
    await speaker.open(request);
    [armed, signingOff] = [true, false];
  } catch (error) {
    say(`The sounds could not be loaded. ${explain(error)}`);
  }
}

// It takes two taps, since one can be an accident in the dark.
function stop() {
  if (now() - stopAskedAt >= CONFIRM_S) {
    stopAskedAt = now();
    return;
  }
  [armed, signingOff, stopAskedAt] = [false, true, -Infinity];
  if (wakeLock) wakeLock.release();
}

// It is fetched, not followed as a link: leaving the page would end the listening.
async function downloadReport() {
  const save = async (response) => {
    const [, download] = response.headers.get("Content-Disposition").split('"');
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), REPORT_MS);
    return `Downloaded ${download}`;
  };
  say("Drawing the report. It can take a minute.");
  say(await request("report", REPORT_MS, save, {}).catch(explain));
}

const ACTIONS = { start, test: start, stop, report: downloadReport, silence: () => watch.silence(now()) };
for (const [id, action] of Object.entries(ACTIONS)) {
  element(id).addEventListener("click", async () => {
    element(id).disabled = true;
    await action();
    element(id).disabled = false;
    refresh();
  });
}
document.addEventListener("visibilitychange", () => {
  refresh();
  if (!armed || document.hidden) return;
  speaker.revive();
  stayAwake();
});
addEventListener("hashchange", pair);
addEventListener("beforeunload", (event) => armed && event.preventDefault());
setInterval(refresh, DRAW_EVERY_MS);
pair().then(follow);
