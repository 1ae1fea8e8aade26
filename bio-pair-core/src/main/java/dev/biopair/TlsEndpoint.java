package dev.biopair;

import java.util.function.LongSupplier;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * A filter that is one end of a TLS connection. {@link TlsFilter} is the one on an {@link SSLEngine}. Implement this to put
 * another TLS library under the handler, which then applies its checks, limits, log and framings to that too. A filter that
 * wraps a {@code TlsFilter} must implement it as well, or the handler cannot know that it is TLS.
 *
 * <p>Threads and buffers are as {@link BioFilter} says, except where a method says that any thread may call.
 */
public interface TlsEndpoint extends BioFilter {
    /** {@return whether this is the client's end} Any thread may call. */
    boolean isClient();

    /** {@return what the last handshake agreed on, or null until the first has ended} It outlives {@link #close()}. */
    @Nullable
    TlsSession session();

    /** {@return the engine beneath, or null if there is none} Only the adapter and checks that take an engine need one. */
    default @Nullable SSLEngine engine() {
        return null;
    }

    /**
     * Derives keys from this connection's secrets, as RFC 5705 and RFC 8446 section 7.5 define. Both ends get the same bytes.
     * Any thread may call.
     *
     * @param label says what the keys are for
     * @param context null for none; under TLS 1.2 that differs from an empty one
     * @param length at least 1
     * @return a new array of that length
     * @throws UnsupportedOperationException if this implementation or its engine has no exporter
     * @throws IllegalStateException if no handshake has ended
     * @throws SSLException if the keys cannot be had for this connection
     */
    byte[] exportKeyingMaterial(String label, byte @Nullable [] context, int length) throws SSLException;

    /**
     * Gives the value that ties an authentication such as SCRAM to this connection. Any thread may call.
     *
     * @param type {@code "tls-exporter"} (RFC 9266) or {@code "tls-server-end-point"} (RFC 5929)
     * @return a new array
     * @throws IllegalArgumentException for any other type
     * @throws UnsupportedOperationException for {@code "tls-exporter"} where there is no exporter
     * @throws IllegalStateException if no handshake has ended
     * @throws SSLException if its specification does not define the binding for this connection
     */
    default byte[] channelBinding(String type) throws SSLException {
        return ChannelBindings.of(this, type);
    }

    /**
     * Makes a client's handshake fail unless the server's certificate names the host, or stops it doing so. It is called before
     * the handshake begins.
     *
     * @param verify whether the certificate must name the host
     * @throws IllegalStateException if the name is to be verified, and cannot be
     */
    void setVerifyHostName(boolean verify);

    /** {@return the most plaintext that an outgoing record holds} Any thread may call. */
    int maxRecordSize();

    /**
     * Sets the most plaintext that an outgoing record holds. Any thread may call, at any time.
     *
     * @param size from 1 to 16,384
     */
    void setMaxRecordSize(int size);

    /**
     * Limits the bytes that the peer may send in one handshake.
     *
     * @param limit at least 1
     */
    void setMaxHandshakeBytes(int limit);

    /**
     * Limits a run of records without data: empty ones, key updates and warnings. Session tickets and isolated records each
     * count as 1/32 of a record. Each TLS 1.3 record that we send excuses one, since it may provoke a key update. A run ends
     * when data moves in either direction, or the {@linkplain #setClock clock} ticks.
     *
     * @param limit at least 1
     */
    void setMaxEmptyRecords(int limit);

    /**
     * Gives the filter a clock, so that records without data cannot add up over a long idle time: each new value ends a
     * run of them. Netty's handler gives one that ticks once a second.
     *
     * @param ticks called from {@link #read}, for each such record
     */
    void setClock(LongSupplier ticks);

    /**
     * Asks that the output stay open after the peer's TLS 1.2 close_notify, as in OpenSSL, though RFC 5246 says to answer at
     * once. {@link #supportsHalfClose()} tells whether it will: {@link TlsFilter} can on tcnative and Conscrypt. By default
     * this does nothing. Any thread may call.
     */
    default void allowTls12HalfClose() {}

    /** {@return whether TLS 1.2 renegotiation is allowed} */
    boolean isRenegotiationAllowed();

    /**
     * Allows TLS 1.2 renegotiation by either side. By default the peer's attempt is a fault.
     *
     * @param allowed whether to allow it
     */
    void setRenegotiationAllowed(boolean allowed);

    /**
     * Begins a key update under TLS 1.3, or a renegotiation under TLS 1.2. The next read or write sends it.
     * A renegotiation goes on as input is read, and {@link #isHandshaking()} is true until it ends.
     *
     * @throws SSLException if it is not allowed or cannot be done; the connection goes on
     */
    void renegotiate() throws SSLException;
}
