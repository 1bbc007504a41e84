import type { FetchedBatches } from '../records/fetched-batches.js';

const MAX_WASTE_BYTES = 8 << 20;

interface Reply {
  readonly size: number;
  readonly parts: readonly FetchedBatches[];
}

/**
 * Limits the memory that partly read fetch replies take up.
 *
 * Readers hold their batches as views of a reply, which saves a copy. But one slow reader then keeps the whole reply in
 * memory, including what other readers have finished with. When those wasted bytes exceed MAX_WASTE_BYTES, the unread
 * batches of the oldest replies are copied out, so that the replies can be freed.
 */
export class HeldReplies {
  /** Oldest first. */
  private replies: Reply[] = [];

  add(size: number, parts: readonly FetchedBatches[]): void {
    if (parts.length === 0) return;
    this.replies = this.replies.filter((reply) => remaining(reply.parts) > 0);
    this.replies.push({ size, parts });
    let waste = this.replies.reduce((sum, reply) => sum + wasteOf(reply), 0);
    while (waste > MAX_WASTE_BYTES) {
      const oldest = this.replies.shift() as Reply;
      waste -= wasteOf(oldest);
      for (const part of oldest.parts) part.detach();
    }
  }
}

function remaining(parts: readonly FetchedBatches[]): number {
  return parts.reduce((sum, part) => sum + part.remaining, 0);
}

/**
 * The bytes of a reply that no reader needs. Readers of one partition share bytes, so parts can exceed the reply's
 * size.
 */
function wasteOf({ size, parts }: Reply): number {
  return Math.max(0, size - remaining(parts));
}
