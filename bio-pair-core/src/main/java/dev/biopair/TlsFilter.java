package dev.biopair;

import static java.util.Objects.requireNonNull;

import dev.biopair.internal.tls.EngineKind;
import dev.biopair.internal.tls.RecordPolicy;
import dev.biopair.internal.tls.TlsConnection;
import io.netty.buffer.ByteBuf;
import java.io.IOException;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * TLS 1.2 and 1.3, in either role, over any {@link SSLEngine}. It needs no channel: move bytes between the network half
 * and any transport.
 *
 * <p>When it needs input, the network half's {@link Bio#readRequest()} is the number of bytes missing from the next
 * header or record. A caller that feeds exactly that never reads past the end of TLS.
 *
 * <p>Threads and buffers are as {@link BioFilter} says. The filter owns the engine, and {@link #close()} releases it.
 */
public final class TlsFilter implements BioFilter {
    /** The most plaintext that a TLS record can hold. */
    public static final int MAX_RECORD_SIZE = 16 * 1024;

    /** The default of {@link #setMaxHandshakeBytes}. */
    public static final int DEFAULT_MAX_HANDSHAKE_BYTES = 256 * 1024;

    /** The default of {@link #setMaxEmptyRecords}. */
    public static final int DEFAULT_MAX_EMPTY_RECORDS = 32;

    private final SSLEngine engine;
    private final RecordPolicy policy = new RecordPolicy();
    private volatile int maxRecordSize = MAX_RECORD_SIZE;
    private @Nullable TlsConnection connection;
    private boolean closed;

    /**
     * Creates a filter.
     *
     * @param engine with its role set and its handshake not begun; the filter's from now on. A server's engine
     *     can be configured until the first record arrives.
     * @throws IllegalArgumentException if it is a DTLS engine
     */
    public TlsFilter(SSLEngine engine) {
        this.engine = requireNonNull(engine, "engine");
        if (EngineKind.of(engine) == EngineKind.JDK) {
            // An unknown engine is asked when its handshake begins, since a wrapper may not be ready for any call
            // before that.
            EngineKind.refuseDtls(engine);
        }
        policy.maxHandshakeBytes = DEFAULT_MAX_HANDSHAKE_BYTES;
        policy.maxEmptyRecords = DEFAULT_MAX_EMPTY_RECORDS;
    }

    /** {@return the engine, for its session and its ALPN result} Do not wrap, unwrap or close it. */
    public SSLEngine engine() {
        return engine;
    }

    /**
     * Sets the most plaintext that an outgoing record holds. Any thread may call, at any time.
     *
     * @param size from 1 to {@link #MAX_RECORD_SIZE}
     */
    public void setMaxRecordSize(int size) {
        if (size < 1 || size > MAX_RECORD_SIZE) {
            throw new IllegalArgumentException("maxRecordSize: " + size + " (expected: 1 to " + MAX_RECORD_SIZE + ")");
        }
        maxRecordSize = size;
    }

    /** {@return the most plaintext that an outgoing record holds} Any thread may call. */
    public int maxRecordSize() {
        return maxRecordSize;
    }

    /**
     * Limits the bytes that the peer may send in one handshake.
     *
     * @param limit at least 1
     */
    public void setMaxHandshakeBytes(int limit) {
        policy.maxHandshakeBytes = checkPositive(limit, "maxHandshakeBytes");
    }

    /**
     * Limits a run of records without data: empty ones, key updates and warnings. Tickets, and records that arrive one
     * at a time, count a 32nd. Each TLS 1.3 record that we send excuses one, since it may provoke a key update. A run ends when data moves in either
     * direction, or the {@linkplain #setClock clock} ticks.
     *
     * @param limit at least 1
     */
    public void setMaxEmptyRecords(int limit) {
        policy.maxEmptyRecords = checkPositive(limit, "maxEmptyRecords");
    }

    /**
     * Gives the filter a clock, so that records without data cannot add up over a long idle time: each new value ends a
     * run of them. Netty's handler gives one that ticks once a second.
     *
     * @param ticks called from {@link #read}, for each such record
     */
    public void setClock(LongSupplier ticks) {
        policy.clock = requireNonNull(ticks, "ticks");
    }

    /**
     * Allows TLS 1.2 renegotiation by either side. By default the peer's attempt is a fault.
     *
     * @param allowed whether to allow it
     */
    public void setRenegotiationAllowed(boolean allowed) {
        policy.renegotiationAllowed = allowed;
    }

    /**
     * Begins a key update under TLS 1.3, or a renegotiation under TLS 1.2. The next read or write sends it.
     * A renegotiation goes on as input is read, and {@link #isHandshaking()} is true until it ends.
     *
     * @throws SSLException if it is not allowed or the engine cannot do it; the connection goes on
     */
    public void renegotiate() throws SSLException {
        connection().renegotiate();
    }

    @Override
    public void attach(Bio internal) {
        if (connection != null || closed) {
            throw new IllegalStateException("a filter is attached once, and serves one connection");
        }
        connection = new TlsConnection(engine, internal.asHalf(), policy);
    }

    @Override
    public Need handshake() throws IOException {
        return connection().handshake();
    }

    /** {@inheritDoc} It completes the opening handshake first, if that is still to do. */
    @Override
    public Need read(Consumer<ByteBuf> sink) throws IOException {
        return connection().read(sink);
    }

    /** {@inheritDoc} It completes the opening handshake first, if that is still to do. */
    @Override
    public Need write(ByteBuf source) throws IOException {
        return connection().write(source, maxRecordSize);
    }

    @Override
    public Need shutdown() throws IOException {
        return connection().shutdown();
    }

    @Override
    public @Nullable Runnable task() {
        return engine.getDelegatedTask();
    }

    @Override
    public boolean isIdle() {
        return connection().isIdle();
    }

    @Override
    public boolean isHandshaking() {
        return policy.isHandshaking();
    }

    /** {@return true under TLS 1.3, unless the engine has closed its output by itself} */
    @Override
    public boolean supportsHalfClose() {
        return connection().supportsHalfClose();
    }

    @Override
    public boolean isClosePending() {
        return connection().isClosePending();
    }

    @Override
    public boolean isDataNext() {
        return connection().isDataNext();
    }

    @Override
    public void close() {
        if (!closed) {
            closed = true;
            if (connection != null) {
                connection.release();
                connection = null;
            }
            EngineKind.release(engine);
        }
    }

    private TlsConnection connection() {
        if (connection == null) {
            throw new IllegalStateException(closed ? "the filter is closed" : "attach() the filter to a half first");
        }
        return connection;
    }

    private static int checkPositive(int value, String name) {
        if (value < 1) {
            throw new IllegalArgumentException(name + ": " + value + " (expected: at least 1)");
        }
        return value;
    }
}
