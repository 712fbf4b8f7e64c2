import { CablegramError } from '../../protocol/errors.ts';
import { brokenProtocol } from '../../protocol/frames.ts';
import {
  MAX_NAME_BYTES,
  MAX_UNPAIRED_BYTES,
  MAX_UNPAIRED_LANES,
  UNPAIRED_CONTROL_BYTES,
} from '../../protocol/pieces.ts';
import { decodeUtf8 } from '../../protocol/utf8.ts';
import type { Lane } from './lane.ts';

/** What a lane is reckoned to cost while it waits for a channel, besides its bytes. */
const LANE_BYTES = 2048;

/** Lanes that only one end has asked for, oldest first for each name. */
class Unpaired {
  count = 0;
  bytes = 0;
  readonly byName = new Map<string, Lane[]>();

  add(lane: Lane): Lane {
    const lanes = this.byName.get(lane.name);
    if (lanes) lanes.push(lane);
    else this.byName.set(lane.name, [lane]);
    this.count++;
    return lane;
  }

  take(name: string): Lane | undefined {
    const lanes = this.byName.get(name);
    const lane = lanes?.shift();
    if (lanes?.length === 0) this.byName.delete(name);
    if (lane === undefined) return undefined;
    this.count--;
    this.bytes -= lane.unpairedBytes;
    return lane;
  }
}

/** Pairs the lanes of the two ends: the first that one end opens under a name with the other's first, and so on. */
export class LaneTable {
  readonly main: Lane;
  private readonly byPeerNumber = new Map<number, Lane>();
  /** A lane stays in `ours` even when it has closed, since the other end keeps its bytes until it asks for them. */
  private readonly ours = new Unpaired();
  private readonly theirs = new Unpaired();
  private lastNumber = 0;
  private lastPeerNumber = 0;

  /** A trusted peer that is exiting writes all that it has, so its bytes are not bounded. */
  constructor(
    private readonly newLane: (name: string) => Lane,
    private readonly isTrusted: boolean,
  ) {
    this.main = newLane('');
    this.main.number = this.main.peerNumber = 0;
    this.byPeerNumber.set(0, this.main);
  }

  get heldBytes(): number {
    return this.theirs.bytes + LANE_BYTES * this.theirs.count;
  }

  /** Those on which more can arrive. */
  all(): Lane[] {
    return [...this.byPeerNumber.values(), ...[...this.ours.byName.values()].flat()];
  }

  holds(name: string): boolean {
    return this.theirs.byName.has(name);
  }

  /** This end asks for a lane. */
  claim(name: string): Lane {
    let lane = this.theirs.take(name);
    if (lane === undefined && this.ours.count >= MAX_UNPAIRED_LANES) {
      throw new CablegramError(
        'LIMIT',
        `${MAX_UNPAIRED_LANES} subchannels are waiting for the other end to ask for them`,
      );
    }
    lane ??= this.ours.add(this.newLane(name));
    lane.number = ++this.lastNumber;
    return lane;
  }

  /** The other end has asked for one. */
  opened(peerNumber: number, nameBytes: Uint8Array): void {
    if (peerNumber !== ++this.lastPeerNumber) throw brokenProtocol('its lanes are not numbered in order');
    if (nameBytes.length > MAX_NAME_BYTES) throw brokenProtocol(`a subchannel's name has ${nameBytes.length} bytes`);
    const name = decodeUtf8(nameBytes);
    let lane = this.ours.take(name);
    if (lane === undefined && this.theirs.count >= MAX_UNPAIRED_LANES) {
      throw new CablegramError(
        'LIMIT',
        `The other end opened over ${MAX_UNPAIRED_LANES} subchannels that nobody asked for`,
      );
    }
    lane ??= this.theirs.add(this.newLane(name));
    lane.peerNumber = peerNumber;
    if (lane.state === 'open') this.byPeerNumber.set(peerNumber, lane);
  }

  /** Gives nothing for a lane that has closed, on which bytes may still have been under way. */
  find(peerNumber: number): Lane | undefined {
    if (peerNumber > this.lastPeerNumber) throw brokenProtocol('it used a lane that it had not opened');
    return this.byPeerNumber.get(peerNumber);
  }

  /** As `find`, but it never throws. */
  peek(peerNumber: number): Lane | undefined {
    return this.byPeerNumber.get(peerNumber);
  }

  leave(lane: Lane): void {
    this.byPeerNumber.delete(lane.peerNumber);
  }

  peerLeft(peerNumber: number): Lane | undefined {
    const lane = this.find(peerNumber);
    this.byPeerNumber.delete(peerNumber);
    return lane;
  }

  /** Counts early bytes on one of our lanes, unless that would make more than `most` on all of them. */
  spendEarly(lane: Lane, bytes: number, most: number): boolean {
    if (this.ours.bytes + bytes > most) return false;
    this.ours.bytes += bytes;
    lane.unpairedBytes += bytes;
    return true;
  }

  /** Counts bytes that have come for one of their lanes, and returns their number. */
  hold(lane: Lane, bytes: number): number {
    const { theirs } = this;
    theirs.bytes += bytes;
    lane.unpairedBytes += bytes;
    if (this.isTrusted || theirs.bytes <= MAX_UNPAIRED_BYTES + UNPAIRED_CONTROL_BYTES * theirs.count) return bytes;
    throw new CablegramError('LIMIT', 'The other end sent too much on subchannels that nobody asked for');
  }
}
