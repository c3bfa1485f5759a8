const MINUTE = /^(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d):$/;
const ZONE = /^(?:[Zz]|([+-]\d\d):?(\d\d))?$/;
const SECONDS_AT = 'YYYY-MM-DDThh:mm:'.length;
const ZERO = 48;

/**
 * Reads RFC 3339 times as nanoseconds from the first one's minute, which a number holds exactly for 104 days.
 * A Date would lose all below a millisecond, and is slow, so one is made only when the minute changes.
 */
export class Timestamps {
  /** Milliseconds since 1970. */
  originMs = Number.NaN;
  private minute = '\n';
  private zone = '';
  private minuteNs = Number.NaN;

  /** NaN for anything else. A time with no zone is in UTC. */
  parse(text: string): number {
    const seconds = digitAt(text, SECONDS_AT) * 10 + digitAt(text, SECONDS_AT + 1);
    if (!(seconds <= 60)) return Number.NaN;
    let at = SECONDS_AT + 2;
    let fraction = 0;
    if (text[at] === '.' || text[at] === ',') {
      let digits = 0;
      for (at++; digitAt(text, at) >= 0; at++) if (digits++ < 9) fraction = fraction * 10 + digitAt(text, at);
      for (; digits < 9; digits++) fraction *= 10;
    }
    const minute = text.slice(0, SECONDS_AT);
    const zone = text.slice(at);
    if (minute !== this.minute || zone !== this.zone) this.enter(minute, zone);
    return this.minuteNs + seconds * 1e9 + fraction;
  }

  toMs(nanoseconds: number): number {
    return this.originMs + nanoseconds / 1e6;
  }

  private enter(minute: string, zone: string): void {
    const [, day, time] = MINUTE.exec(minute) ?? [];
    const [isZone, hours = '+00', minutes = '00'] = ZONE.exec(zone) ?? [];
    const ms = day && isZone !== undefined ? Date.parse(`${day}T${time}:00${hours}:${minutes}`) : Number.NaN;
    if (Number.isNaN(this.originMs)) this.originMs = ms;
    this.minute = minute;
    this.zone = zone;
    this.minuteNs = (ms - this.originMs) * 1e6;
  }
}

function digitAt(text: string, index: number): number {
  const digit = text.charCodeAt(index) - ZERO;
  return digit >= 0 && digit <= 9 ? digit : Number.NaN;
}
