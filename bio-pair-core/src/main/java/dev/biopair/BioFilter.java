package dev.biopair;

import io.netty.buffer.ByteBuf;
import java.io.IOException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A transform that sits on the internal half of a pair, as an OpenSSL {@code SSL} object does after
 * {@code SSL_set_bio}. {@link TlsFilter} is the main one.
 *
 * <p>No call blocks. Each says what it needs next as a {@link Need}, and throws only for a fault. After a fault the
 * filter may have last words for the peer, such as a TLS alert: call {@link #shutdown()} to get them, then
 * {@link #close()}.
 *
 * <p>An implementation must work with input in pieces of any size, and with a pair of any size down to one byte. So it
 * may ask for {@link Need#INPUT} only while the pair has room for it, and for {@link Need#ROOM} only while the pair
 * holds output.
 *
 * <p><b>Threads.</b> One thread at a time calls a filter: the one that uses the pair. A {@link #task()} may run on any
 * thread, and no other call is made until it ends.
 */
public interface BioFilter extends AutoCloseable {
    /**
     * Puts the filter on its half. Called once, before all else.
     *
     * @param internal stays the caller's to close
     */
    void attach(Bio internal);

    /**
     * Advances the opening handshake. Call it until it needs nothing, before reading or writing.
     *
     * @return {@link Need#NOTHING} once the handshake is complete and all its output is in the pair
     * @throws IOException if the handshake failed
     */
    default Need handshake() throws IOException {
        return Need.NOTHING;
    }

    /**
     * Decodes the next unit of input, such as one TLS record.
     *
     * @param sink gets at most one buffer, never an empty one, and must release it; it must not call the filter
     * @return {@link Need#NOTHING} after progress, with or without a buffer; {@link Need#CLOSED} at the peer's clean
     *     end, with whatever follows that end left in the pair
     * @throws TruncationException if the input ended without the peer's clean end; writing may go on
     * @throws IOException if the input is bad
     */
    Need read(Consumer<ByteBuf> sink) throws IOException;

    /**
     * As {@link #read}, but appends the plaintext to a buffer. A filter overrides this if it can save the copy.
     *
     * @param target stays the caller's; it is grown if it must be
     * @return as {@code read} does
     * @throws IOException as {@code read} does
     */
    default Need readInto(ByteBuf target) throws IOException {
        return read(plaintext -> {
            try {
                target.writeBytes(plaintext, plaintext.readerIndex(), plaintext.readableBytes());
            } finally {
                plaintext.release();
            }
        });
    }

    /**
     * Encodes some of the source, such as one TLS record's worth, and advances its reader index. Unless the call needs
     * nothing, repeat it, even if no byte is left to read.
     *
     * @param source stays the caller's; the filter may retain it, but never changes its bytes
     * @return {@link Need#NOTHING} once all that was taken is in the pair; {@link Need#CLOSED} if output has ended
     * @throws IOException if the filter has failed
     */
    Need write(ByteBuf source) throws IOException;

    /**
     * Ends the output cleanly, as TLS does with close_notify. Reading goes on. After a fault it only delivers the
     * filter's last words, and during the opening handshake it cancels that.
     *
     * @return {@link Need#NOTHING} once the ending is in the pair
     * @throws IOException if the ending could not be made
     */
    Need shutdown() throws IOException;

    /**
     * Hands out the work that a call asked for with {@link Need#TASK}.
     *
     * @return the task, or null if there is none
     */
    default @Nullable Runnable task() {
        return null;
    }

    /**
     * {@return whether a read would do nothing but ask for input} It lets a caller save that read. False is always a
     * safe answer.
     */
    default boolean isIdle() {
        return false;
    }

    /** {@return whether a handshake is under way, be it the opening one or a later one that reading drives} */
    default boolean isHandshaking() {
        return false;
    }

    /** {@return whether writing can go on once {@link #read} has returned {@link Need#CLOSED}} */
    default boolean supportsHalfClose() {
        return true;
    }

    /**
     * {@return whether the next read is likely to end writing too} A caller with data left to write can write it
     * first.
     */
    default boolean isClosePending() {
        return false;
    }

    /**
     * {@return whether the input that waits, if any, looks like more data} Reading it then cannot end writing, unless it
     * proves to be damaged, so a caller may put its writes off to gather more. False is always a safe answer.
     */
    default boolean isDataNext() {
        return false;
    }

    /** Releases what the filter holds, without touching the pair. Idempotent. */
    @Override
    void close();
}
