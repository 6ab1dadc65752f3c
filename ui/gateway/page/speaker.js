// Plays the gateway's sounds. A sound loops, and can be set to begin later, on the audio clock. So the
// ringing for a lost link needs no timer, which a browser slows down in a page that is out of sight.

const NAMES = ["high", "medium", "lost", "technical", "test"];
const SAME_TIME_S = 0.1;
const LOAD_MS = 15000;
const STALLED_MS = 2000;

export class Speaker {
  constructor() {
    this.context = null;
    this.buffers = null;
    this.voice = null;
    this.audioS = null; // the audio clock, and when it was first seen to read so
    this.movedAtMs = 0;
  }

  // The state alone is not trusted: sound is made only while the audio clock moves.
  works() {
    if (!this.buffers || this.context.state !== "running") return false;
    if (this.context.currentTime !== this.audioS) {
      [this.audioS, this.movedAtMs] = [this.context.currentTime, performance.now()];
    }
    return performance.now() - this.movedAtMs < STALLED_MS;
  }

  // It must be called from a tap, or the browser keeps it silent.
  async open(request) {
    if (navigator.audioSession) navigator.audioSession.type = "playback"; // past an iPhone's silent switch
    if (!this.works()) {
      if (this.context) this.context.close().catch(() => {});
      [this.context, this.voice] = [new AudioContext(), null];
    }
    this.revive();
    const load = async (name) => {
      const content = await request(`sounds/${name}`, LOAD_MS, (response) => response.arrayBuffer());
      return [name, await this.context.decodeAudioData(content)];
    };
    this.buffers = this.buffers || Object.fromEntries(await Promise.all(NAMES.map(load)));
    this.source("test").start();
  }

  // After a call or a locked screen, some browsers let the sound come back without a tap.
  revive() {
    if (this.context && this.context.state !== "running") this.context.resume().catch(() => {});
  }

  play(name, delayS = 0) {
    if (!this.buffers) return;
    const now = this.context.currentTime;
    const voice = this.voice;
    if (voice && voice.name === name && Math.abs(Math.max(now, voice.at) - now - delayS) < SAME_TIME_S) return;
    if (voice) {
      voice.source.stop();
      voice.source.disconnect();
    }
    this.voice = name && { name, at: now + delayS, source: this.source(name) };
    if (!name) return;
    this.voice.source.loop = true;
    this.voice.source.start(this.voice.at);
  }

  source(name) {
    const source = this.context.createBufferSource();
    source.buffer = this.buffers[name] || this.buffers.medium; // a newer gateway may know more priorities
    source.connect(this.context.destination);
    return source;
  }
}
