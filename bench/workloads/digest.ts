/** A fingerprint of a set of messages that does not depend on their order: their count, and the sum of their hashes. */
export class Digest {
  count = 0;
  private low = 0;
  private high = 0;
  private bytes: Buffer | undefined;
  private view!: DataView;
  private a = 0;
  private b = 0;

  /**
   * Adds one message, whose value is the bytes from `start` to `end`. For a message with no key, `keyStart` equals
   * `keyEnd`.
   */
  add(partition: number, bytes: Buffer, keyStart: number, keyEnd: number, start: number, end: number): void {
    if (bytes !== this.bytes) this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.bytes = bytes;
    this.a = this.b = partition + 1;
    this.absorb(keyStart, keyEnd);
    this.absorb(start, end);
    this.low = (this.low + Math.imul(this.a ^ (this.b >>> 15), 0x2c1b3c6d)) | 0;
    this.high = (this.high + Math.imul(this.b ^ (this.a >>> 13), 0x297a2d39)) | 0;
    this.count++;
  }

  get hash(): string {
    return [this.high, this.low].map((half) => (half >>> 0).toString(16).padStart(8, '0')).join('');
  }

  private absorb(start: number, end: number): void {
    const { view } = this;
    let a = this.a + end - start;
    let b = this.b;
    for (let at = start; at < end;) {
      const whole = at + 4 <= end;
      const word = whole ? view.getInt32(at, true) : view.getUint8(at);
      at += whole ? 4 : 1;
      a = Math.imul(a ^ word, 0x85ebca6b);
      a ^= a >>> 15;
      b = Math.imul(b + word, 0xc2b2ae35);
      b ^= b >>> 13;
    }
    this.a = a;
    this.b = b;
  }
}
