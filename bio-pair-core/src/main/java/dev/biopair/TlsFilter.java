package dev.biopair;

import static java.util.Objects.requireNonNull;

import dev.biopair.internal.tls.EngineKind;
import dev.biopair.internal.tls.Exporters;
import dev.biopair.internal.tls.Negotiation;
import dev.biopair.internal.tls.RecordPolicy;
import dev.biopair.internal.tls.TlsConnection;
import io.netty.buffer.ByteBuf;
import java.io.IOException;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLParameters;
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
public final class TlsFilter implements TlsEndpoint {
    /** The most plaintext that a TLS record can hold. */
    public static final int MAX_RECORD_SIZE = 16 * 1024;

    /** The default of {@link #setMaxHandshakeBytes}. */
    public static final int DEFAULT_MAX_HANDSHAKE_BYTES = 256 * 1024;

    /** The default of {@link #setMaxEmptyRecords}. */
    public static final int DEFAULT_MAX_EMPTY_RECORDS = 32;

    private final SSLEngine engine;
    private final RecordPolicy policy;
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
        this(engine, new HelloReader());
    }

    /**
     * Creates a filter on an engine that other code has begun a handshake with.
     *
     * @param engine the filter's from now on
     * @param hellos has read what the engine has sent so far, so that the session is complete; the filter's from now on
     */
    public TlsFilter(SSLEngine engine, HelloReader hellos) {
        this.engine = requireNonNull(engine, "engine");
        policy = new RecordPolicy(new Negotiation(engine, requireNonNull(hellos, "hellos")));
        if (EngineKind.of(engine) == EngineKind.JDK) {
            // An unknown engine is asked when its handshake begins, since a wrapper may not be ready for any call
            // before that.
            EngineKind.refuseDtls(engine);
        }
        policy.maxHandshakeBytes = DEFAULT_MAX_HANDSHAKE_BYTES;
        policy.maxEmptyRecords = DEFAULT_MAX_EMPTY_RECORDS;
    }

    /** {@return the engine} Do not wrap, unwrap or close it. */
    @Override
    public SSLEngine engine() {
        return engine;
    }

    @Override
    public boolean isClient() {
        return engine.getUseClientMode();
    }

    @Override
    public @Nullable TlsSession session() {
        return policy.negotiation.session();
    }

    /**
     * {@inheritDoc} Conscrypt can export, until the filter is closed, and so can the JDK's engine from JDK 25 on. Under TLS 1.2
     * the JDK's refuses a peer without the extended master secret, and once another connection has resumed the same session.
     */
    @Override
    public byte[] exportKeyingMaterial(String label, byte @Nullable [] context, int length) throws SSLException {
        if (session() == null) {
            throw new IllegalStateException("there are no keys to export until the handshake has ended");
        }
        return exportKeyingMaterial(engine, label, context, length);
    }

    /**
     * As {@link #exportKeyingMaterial(String, byte[], int)}, for code that holds only the engine. Any thread may call.
     *
     * @param engine one whose handshake a filter has completed; stays that filter's
     * @param label says what the keys are for
     * @param context null for none
     * @param length at least 1
     * @return a new array of that length
     * @throws SSLException if the keys cannot be had for this connection
     */
    public static byte[] exportKeyingMaterial(SSLEngine engine, String label, byte @Nullable [] context, int length)
            throws SSLException {
        return Exporters.export(engine, label, context, length);
    }

    /** {@inheritDoc} The engine's trust manager does the verifying, as the standard ones do. If a session is resumed that was made without that, the JDK's trust manager verifies the name. */
    @Override
    public void setVerifyHostName(boolean verify) {
        policy.negotiation.verifiesHostName = verify;
        SSLParameters parameters = engine.getSSLParameters();
        String algorithm = parameters.getEndpointIdentificationAlgorithm();
        if (verify != (algorithm == null || algorithm.isEmpty())) {
            return;
        }
        // The JDK takes null to mean "leave it as it is".
        parameters.setEndpointIdentificationAlgorithm(verify ? "HTTPS" : "");
        engine.setSSLParameters(parameters);
        if (verify && !"HTTPS".equals(engine.getSSLParameters().getEndpointIdentificationAlgorithm())) {
            throw new IllegalStateException("the host name cannot be verified, since this engine ignores the endpoint"
                    + " identification algorithm of its SSLParameters: "
                    + engine.getClass().getName());
        }
    }

    @Override
    public boolean isRenegotiationAllowed() {
        return policy.renegotiationAllowed;
    }

    @Override
    public void setMaxRecordSize(int size) {
        if (size < 1 || size > MAX_RECORD_SIZE) {
            throw new IllegalArgumentException("maxRecordSize: " + size + " (expected: 1 to " + MAX_RECORD_SIZE + ")");
        }
        maxRecordSize = size;
    }

    @Override
    public int maxRecordSize() {
        return maxRecordSize;
    }

    @Override
    public void setMaxHandshakeBytes(int limit) {
        policy.maxHandshakeBytes = checkPositive(limit, "maxHandshakeBytes");
    }

    @Override
    public void setMaxEmptyRecords(int limit) {
        policy.maxEmptyRecords = checkPositive(limit, "maxEmptyRecords");
    }

    @Override
    public void setClock(LongSupplier ticks) {
        policy.clock = requireNonNull(ticks, "ticks");
    }

    @Override
    public void allowTls12HalfClose() {
        policy.tls12HalfCloseAllowed = true;
    }

    @Override
    public void setRenegotiationAllowed(boolean allowed) {
        policy.renegotiationAllowed = allowed;
    }

    @Override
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

    @Override
    public Need readInto(ByteBuf target) throws IOException {
        return connection().canReadInto(target) ? connection().readInto(target) : TlsEndpoint.super.readInto(target);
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
        return policy.negotiation.task();
    }

    @Override
    public boolean isIdle() {
        return connection().isIdle();
    }

    @Override
    public boolean isHandshaking() {
        return policy.isHandshaking();
    }

    /** {@return true under TLS 1.3 and as {@link #allowTls12HalfClose()} says, unless the engine has closed its output by itself} */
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
