package dev.biopair.internal.tls;

import io.netty.buffer.ByteBuf;
import java.util.function.LongSupplier;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import javax.net.ssl.SSLProtocolException;
import org.jspecify.annotations.Nullable;

/** The limits on what a peer may send, applied to each record's header before its body is awaited. */
public final class RecordPolicy implements RecordReader.HeaderCheck {
    /** RFC 5246 section 6.2.3. It also applies until the version is known. */
    private static final int MAX_BODY_TLS12 = RecordReader.MAX_PLAINTEXT + 2048;

    /** RFC 8446 section 5.2. */
    private static final int MAX_BODY_TLS13 = RecordReader.MAX_PLAINTEXT + 256;

    /** No session ticket fits a record this short. A key update or an alert does, with the JDK's padding. */
    private static final int MAX_SHORT_RECORD = 64;

    /** More records than this are not on their way to a peer at once, so older ones can provoke nothing. */
    private static final int MAX_ANSWERS_ALLOWED = 1 << 16;

    /** How far the peer's side of a TLS 1.2 handshake has come. With False Start it ends after ours. */
    private enum PeerHandshake {
        BEGUN,
        CIPHER_CHANGED,
        FINISHED
    }

    public final Negotiation negotiation;
    public LongSupplier clock = () -> 0;
    public int maxEmptyRecords;
    public int maxHandshakeBytes;
    public boolean renegotiationAllowed;
    public volatile boolean tls12HalfCloseAllowed;

    private PeerHandshake peerHandshake = PeerHandshake.BEGUN;
    private boolean handshaking = true;
    private boolean established;
    private boolean tls13;
    private Alerts.@Nullable Reason alert;
    private int handshakeBytes;
    private boolean sentHello;
    private boolean spokeLast;
    private int answersAllowed;

    /** Null while there is nothing to count. */
    private @Nullable EmptyRecords emptyRecords;

    public RecordPolicy(Negotiation negotiation) {
        this.negotiation = negotiation;
    }

    @Override
    public void check(int type, int bodyLength) throws SSLException {
        try {
            checkLimits(type, bodyLength);
        } catch (SSLException refusal) {
            alert = bodyLength > maxBody() ? Alerts.Reason.RECORD_OVERFLOW : Alerts.Reason.UNEXPECTED_MESSAGE;
            throw refusal;
        }
    }

    /** Counts a record after the opening handshake that held no data. */
    void emptyRecord(int length, boolean fromServer, boolean more) throws SSLException {
        boolean ticket = tls13 && fromServer && length > MAX_SHORT_RECORD;
        if (answersAllowed > 0 && !ticket) {
            answersAllowed--;
            return;
        }
        if (emptyRecords == null) {
            emptyRecords = new EmptyRecords();
        }
        if (emptyRecords.add(ticket, more, clock.getAsLong()) > maxEmptyRecords) {
            alert = Alerts.Reason.UNEXPECTED_MESSAGE;
            throw new SSLProtocolException(
                    "the peer sent more than " + maxEmptyRecords + " records in a row without data (maxEmptyRecords)");
        }
    }

    /** We are sending a record that may make a TLS 1.3 peer send a key update, which is then no part of a flood. */
    void allowAnswer() {
        if (tls13 && answersAllowed < MAX_ANSWERS_ALLOWED) {
            answersAllowed++;
        }
    }

    /** Past its key limit, the JDK 17 reader asks for a key update after every record until our answer reaches it. */
    void dataSent() {
        allowAnswer();
        endEmptyRun();
    }

    /** Data has moved, which ends a run of records without any. */
    void endEmptyRun() {
        if (emptyRecords != null) {
            emptyRecords = null;
        }
    }

    /** Sees each piece of the engine's output. A piece begins with a record. */
    void sending(ByteBuf records) {
        if (handshaking) {
            negotiation.sent(records);
            sentHello |= records.getByte(records.readerIndex()) == RecordReader.HANDSHAKE;
            spokeLast = hasPeerFinished();
        }
    }

    int maxBody() {
        return tls13 ? MAX_BODY_TLS13 : MAX_BODY_TLS12;
    }

    private void checkLimits(int type, int bodyLength) throws SSLException {
        int maxBody = maxBody();
        if (bodyLength > maxBody) {
            throw new SSLProtocolException(
                    "oversized TLS record: its header declares " + bodyLength + " bytes, and the limit is " + maxBody);
        }
        if (type != RecordReader.APPLICATION_DATA) {
            if (tls13) {
                throw new SSLProtocolException("an unprotected record of type " + type + " after a TLS 1.3 handshake");
            }
            followPeerHandshake(type);
        }
        // Data may be interleaved with a renegotiation. Before that, TLS 1.3 sends its handshake under that type.
        if (handshaking && (type != RecordReader.APPLICATION_DATA || !established)) {
            int length = RecordReader.HEADER_LENGTH + bodyLength;
            if (length > maxHandshakeBytes - handshakeBytes) {
                throw new SSLHandshakeException(
                        "the peer's handshake exceeds " + maxHandshakeBytes + " bytes (maxHandshakeBytes)");
            }
            handshakeBytes += length;
        }
    }

    private void followPeerHandshake(int type) throws SSLException {
        if (type == RecordReader.CHANGE_CIPHER_SPEC && peerHandshake == PeerHandshake.BEGUN) {
            peerHandshake = PeerHandshake.CIPHER_CHANGED;
        } else if (type == RecordReader.CHANGE_CIPHER_SPEC && !handshaking) {
            throw new SSLProtocolException("a change_cipher_spec came after the handshake");
        } else if (type == RecordReader.HANDSHAKE && peerHandshake == PeerHandshake.CIPHER_CHANGED) {
            peerHandshake = PeerHandshake.FINISHED;
        } else if (type == RecordReader.HANDSHAKE && peerHandshake == PeerHandshake.FINISHED && !handshaking) {
            if (!renegotiationAllowed) {
                throw new SSLHandshakeException("the peer began a renegotiation, which is not allowed");
            }
            renegotiationBegun();
        }
    }

    public boolean isHandshaking() {
        return handshaking;
    }

    /** What to tell a peer that has broken a limit, or null if it has broken none. */
    Alerts.@Nullable Reason alert() {
        return alert;
    }

    /** Whether the opening handshake is complete. */
    boolean isEstablished() {
        return established;
    }

    /** False until the opening handshake is complete. */
    boolean isTls13() {
        return tls13;
    }

    void renegotiationBegun() {
        handshaking = true;
        sentHello = false;
        spokeLast = false;
        negotiation.renegotiationBegun();
        peerHandshake = PeerHandshake.BEGUN;
    }

    /** Whether we have sent a handshake message since the present handshake began. */
    boolean hasSentHello() {
        return sentHello;
    }

    /** Whether the header of the peer's Finished has come in the present TLS 1.2 handshake. */
    boolean hasPeerFinished() {
        return peerHandshake == PeerHandshake.FINISHED;
    }

    void renegotiationDeclined() {
        handshaking = false;
        handshakeBytes = 0;
        peerHandshake = PeerHandshake.FINISHED;
    }

    void handshakeFinished() throws SSLException {
        tls13 = negotiation.finished(spokeLast).protocol().equals("TLSv1.3");
        established = true;
        handshaking = false;
        handshakeBytes = 0;
    }
}
