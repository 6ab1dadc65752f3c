// Decides what to show and what to sound. Times are seconds, and are passed in.
// ui/receiver/watch.py is the same for `bedside listen`, and one table of tests checks both.

export const SHOWN_FOR_S = 5;
export const RING_AFTER_S = 8;
const LOST = "lost";
const USUAL_SILENCE_S = 120;

const NO_CONNECTION = {
  level: "silent",
  label: "NO CONNECTION",
  headline: "The monitor cannot be reached",
  advice: "No alarm can come here. Check on the sleeper",
};
const NOT_PAIRED = {
  level: "silent",
  label: "NOT PAIRED",
  headline: "No alarm can come here",
  advice: "Run “bedside pair” on the monitor, and open its link",
};
const CONNECTING = { level: "unknown", label: "CONNECTING", headline: "Nothing is known yet", advice: "" };

export class Watch {
  constructor(now) {
    this.latest = null; // the gateway's last answer
    this.answeredAt = now;
    this.fresh = null; // its last answer from a running recorder
    this.freshAt = now;
    this.refused = false;
    this.silenced = [];
    this.silencedUntil = 0;
  }

  // An answer is dated from when it was asked for, so that one which the network held back is not taken as new.
  hear(state, askedAt) {
    this.latest = state;
    this.answeredAt = askedAt;
    this.refused = false;
    if (state.age_s === null) return;
    this.fresh = state;
    this.freshAt = askedAt - state.age_s;
    this.silenced = this.silenced.filter((cause) => state.causes.includes(cause));
  }

  refuse() {
    this.refused = true;
  }

  view(now) {
    const running = this.latest !== null && this.latest === this.fresh;
    if (this.refused) return NOT_PAIRED;
    if (now - (running ? this.freshAt : this.answeredAt) <= SHOWN_FOR_S) return this.latest || CONNECTING;
    if (!this.fresh) return NO_CONNECTION;
    const alarm = this.fresh.alarm ? `, during an alarm: ${this.fresh.headline}` : "";
    return { ...NO_CONNECTION, notices: [[`Last heard at ${this.fresh.clock}${alarm}`, "technical"]] };
  }

  // A high or medium alarm goes on sounding when its news is lost.
  sound(now) {
    if (this.silencedForS(now)) return null;
    const sounding = this.fresh && this.fresh.sounding;
    return this.isLost(now) && sounding !== "high" && sounding !== "medium" ? LOST : sounding;
  }

  // Returns the sound that is due, or else the one that will be if nothing more is heard, and its time.
  nextSound(now) {
    const times = [now, this.freshAt + RING_AFTER_S, this.silencedUntil].filter((time) => time >= now);
    const at = Math.min(...times.filter((time) => this.sound(time)));
    return [this.sound(at), at];
  }

  silence(now) {
    this.silenced = this.causes(now);
    this.silencedUntil = now + this.silenceS();
  }

  silenceS() {
    return this.latest ? this.latest.silence_s : USUAL_SILENCE_S;
  }

  silencedForS(now) {
    const causes = this.causes(now);
    const covered = causes.length && causes.every((cause) => this.silenced.includes(cause));
    return covered ? Math.max(0, this.silencedUntil - now) : 0;
  }

  causes(now) {
    return [...(this.fresh ? this.fresh.causes : []), ...(this.isLost(now) ? [LOST] : [])];
  }

  isLost(now) {
    return now >= this.freshAt + RING_AFTER_S;
  }
}
