package dev.biopair.internal.tls;

import static java.util.Objects.requireNonNull;

import dev.biopair.Need;
import dev.biopair.TruncationException;
import dev.biopair.internal.queue.Half;
import dev.biopair.internal.queue.Sharing;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import java.util.function.Consumer;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import javax.net.ssl.SSLEngineResult.Status;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import javax.net.ssl.SSLProtocolException;
import org.jspecify.annotations.Nullable;

/** The state machine behind the TLS filter: decides which engine call comes next. */
public final class TlsConnection {
    private enum Output {
        OPEN,
        /** The engine closed it in answer to the peer, and its close_notify awaits {@code shutdown()}. */
        CLOSED_BY_PEER,
        SHUT_DOWN
    }

    private final SSLEngine engine;
    private final RecordPolicy policy;
    private final RecordReader reader;
    private final RecordWriter writer;
    private final Wrapper wrapper;
    private final Unwrapper unwrapper;

    /** From the engine's last result, since asking costs a lock or a native call. Null before the handshake begins. */
    private @Nullable HandshakeStatus status;

    private Output output = Output.OPEN;
    private boolean engineHasRead;
    private boolean inputClosed;

    /** Bouncy Castle's engine stops reading when it closes its output. */
    private boolean engineIsDeaf;

    private boolean droppedData;

    private @Nullable Throwable failure;

    public TlsConnection(SSLEngine engine, Half half, RecordPolicy policy) {
        this.engine = engine;
        this.policy = policy;
        this.reader = new RecordReader(half, policy);
        this.writer = new RecordWriter(half, policy);
        this.wrapper = new Wrapper(engine, half.allocator(), writer);
        this.unwrapper = new Unwrapper(engine, reader);
    }

    public Need handshake() throws IOException {
        checkNotFailed();
        try {
            if (status == null) {
                // Beginning fixes the engine's settings, and a server's owner may change them until a client speaks.
                if (!engine.getUseClientMode() && !reader.next()) {
                    return Need.INPUT;
                }
                if (EngineKind.of(engine) == EngineKind.UNKNOWN) {
                    EngineKind.refuseDtls(engine);
                }
                // An engine that is taken over from another handler may have begun.
                if (engine.getHandshakeStatus() == HandshakeStatus.NOT_HANDSHAKING) {
                    engine.beginHandshake();
                } else {
                    policy.negotiation.takenOver();
                }
                status = engine.getHandshakeStatus();
            }
            while (true) {
                Need need = serveEngine();
                if (need != Need.NOTHING || policy.isEstablished()) {
                    return need;
                }
                if (!advanceWithoutInput()) {
                    if (!reader.next()) {
                        return Need.INPUT;
                    }
                    unwrapRecord(null);
                }
            }
        } catch (ClassCastException confusion) {
            throw failForWrongRole(confusion);
        } catch (SSLException cause) {
            fail(cause);
            throw policy.negotiation.explain(cause);
        } catch (Throwable cause) {
            fail(cause);
            throw cause;
        }
    }

    public Need read(Consumer<ByteBuf> sink) throws IOException {
        Need need = policy.isEstablished() ? Need.NOTHING : handshake();
        if (need == Need.NOTHING && !unwrapper.hasPlaintext()) {
            need = readRecord(null);
        }
        ByteBuf plaintext = need == Need.NOTHING ? unwrapper.takePlaintext() : null;
        if (plaintext != null) {
            sink.accept(plaintext);
        }
        return need;
    }

    /** The engine is given the target's internal view, which is safe only if nobody else can be using that. */
    public boolean canReadInto(ByteBuf target) {
        return policy.isEstablished() && !unwrapper.hasPlaintext() && Sharing.isPrivate(target);
    }

    public Need readInto(ByteBuf target) throws IOException {
        return readRecord(target);
    }

    /** With a null target, the plaintext waits in the unwrapper. */
    private Need readRecord(@Nullable ByteBuf target) throws IOException {
        checkNotFailed();
        if (inputClosed) {
            return Need.CLOSED;
        }
        try {
            if (engineHasWork()) {
                Need need = serveEngine();
                followSilentRenegotiation();
                return need;
            }
            // Staged output does not stop reading, but the peer may be waiting for it.
            boolean drained = writer.drain();
            if (!nextRecord()) {
                return drained ? Need.INPUT : Need.ROOM;
            }
            if (engineIsDeaf) {
                dropRecord();
                return Need.NOTHING;
            }
            if (unwrapRecord(target)) {
                policy.endEmptyRun();
                allowAnswerToKeyUpdate();
                return Need.NOTHING;
            }
            followSilentRenegotiation();
            return inputClosed ? Need.CLOSED : Need.NOTHING;
        } catch (ClassCastException confusion) {
            throw failForWrongRole(confusion);
        } catch (Throwable cause) {
            // Writing may go on after the input has ended.
            if (!reader.wasCut()) {
                fail(cause);
            }
            throw cause;
        }
    }

    /** An engine that has output of its own after data has reached a key limit, and asks for a key update. */
    private void allowAnswerToKeyUpdate() {
        if (status == HandshakeStatus.NEED_WRAP) {
            policy.allowAnswer();
        }
    }

    /**
     * tcnative renegotiates without ever saying that a handshake is under way or has finished, and other engines decline as
     * quietly. So the records have to show it.
     */
    private void followSilentRenegotiation() throws SSLException {
        if (!policy.isHandshaking() || status != HandshakeStatus.NOT_HANDSHAKING || reader.remaining() > 0) {
            return;
        }
        if (policy.hasPeerFinished()) {
            finishHandshake();
        } else if (!policy.hasSentHello()) {
            policy.renegotiationDeclined();
            policy.emptyRecord(reader.length(), false, !reader.isWaiting());
        }
    }

    /** Once data has been dropped, an end between records is no less a loss than one inside a record. */
    private boolean nextRecord() throws IOException {
        try {
            return reader.next();
        } catch (TruncationException end) {
            throw droppedData ? reader.cut("this engine cannot read after its own close_notify", true) : end;
        }
    }

    /** What looks like the peer's close ends the input, but cannot be called clean. */
    private void dropRecord() throws IOException {
        if (reader.mayBeAtClose(policy.isTls13())) {
            throw reader.cut("this engine cannot read after its own close_notify", droppedData);
        }
        droppedData = true;
        reader.consume(reader.remaining());
    }

    public Need write(ByteBuf source, int maxRecordSize) throws IOException {
        Need need = policy.isEstablished() ? Need.NOTHING : handshake();
        if (need != Need.NOTHING) {
            return need;
        }
        checkNotFailed();
        if (output != Output.OPEN) {
            return Need.CLOSED;
        }
        try {
            // Finishing earlier output is a step of its own, so that the caller can pause between records.
            if (writer.hasStaged() || engineHasWork() || !source.isReadable()) {
                return serveEngine();
            }
            if (policy.isHandshaking()) {
                // The peer's identity may be changing.
                return Need.INPUT;
            }
            int length = Math.min(source.readableBytes(), maxRecordSize);
            if (!writer.hasRoomFor(length + Wrapper.MAX_RECORD_OVERHEAD)) {
                return Need.ROOM;
            }
            return wrapRecord(source, length);
        } catch (Throwable cause) {
            fail(cause);
            throw cause;
        }
    }

    private Need wrapRecord(ByteBuf source, int length) throws IOException {
        SSLEngineResult result;
        // Tickets may come first. A native engine then insists on being offered the same data again.
        do {
            result = wrapper.wrap(source, length);
            note(result);
        } while (result.bytesConsumed() == 0 && result.bytesProduced() > 0);
        if (result.bytesConsumed() == 0
                && result.getHandshakeStatus() != HandshakeStatus.FINISHED
                && !engineHasWork()) {
            throw new SSLException("the engine took no plaintext: " + describe(result));
        }
        policy.dataSent();
        allowAnswerToKeyUpdate();
        return serveEngine();
    }

    public Need shutdown() throws IOException {
        if (failure == null && output != Output.SHUT_DOWN) {
            output = Output.SHUT_DOWN;
            try {
                closeOutput();
            } catch (Throwable cause) {
                fail(cause);
                throw cause;
            }
        }
        return writer.drain() ? Need.NOTHING : Need.ROOM;
    }

    private void closeOutput() throws IOException {
        // In mid-handshake, the native engines close without a word.
        if (!policy.isEstablished() && (!engineHasRead || EngineKind.of(engine).isNative())) {
            failure = new SSLHandshakeException("the handshake was cancelled");
            sendAlert(Alerts.Reason.CANCELLED);
            return;
        }
        engine.closeOutbound();
        wrapPending();
        engineIsDeaf = !inputClosed && engine.isInboundDone();
    }

    public void renegotiate() throws SSLException {
        if (policy.isHandshaking()) {
            return;
        }
        if (failure != null || output != Output.OPEN || inputClosed) {
            throw new SSLException("cannot renegotiate a connection that is closing");
        }
        if (!policy.isTls13() && !policy.renegotiationAllowed) {
            throw new SSLException("renegotiation is not allowed on this connection");
        }
        String cannot = "this engine cannot begin a renegotiation or a key update";
        try {
            engine.beginHandshake();
        } catch (RuntimeException refusal) {
            throw new SSLException(cannot, refusal);
        }
        status = engine.getHandshakeStatus();
        if (!engineHasWork()) {
            throw new SSLException(cannot);
        }
        if (policy.isTls13()) {
            policy.allowAnswer();
        } else {
            policy.renegotiationBegun();
        }
    }

    public boolean isIdle() {
        return status == HandshakeStatus.NOT_HANDSHAKING
                && reader.isWaiting()
                && !inputClosed
                && failure == null
                && !writer.hasStaged()
                && !unwrapper.hasPlaintext();
    }

    public boolean supportsHalfClose() {
        return (policy.isTls13() || guardsTls12()) && output != Output.CLOSED_BY_PEER;
    }

    private boolean guardsTls12() {
        return policy.tls12HalfCloseAllowed
                && !policy.isTls13()
                && !policy.isHandshaking()
                && unwrapper.canGuardTls12();
    }

    public boolean isClosePending() {
        try {
            boolean endsOutput = policy.isTls13() ? unwrapper.mayAnswerClose() : !guardsTls12();
            return endsOutput
                    && output == Output.OPEN
                    && !policy.isHandshaking()
                    && reader.mayBeAtClose(policy.isTls13());
        } catch (IOException unpaired) {
            return false;
        }
    }

    public boolean isDataNext() {
        try {
            // Under TLS 1.3 a close_notify looks like data.
            return !(policy.isTls13() && unwrapper.mayAnswerClose()) && reader.isDataNext(policy.maxBody());
        } catch (IOException unpaired) {
            return false;
        }
    }

    public void release() {
        reader.release();
        writer.release();
        ReferenceCountUtil.release(unwrapper.takePlaintext());
    }

    private boolean engineHasWork() {
        return status == HandshakeStatus.NEED_WRAP || status == HandshakeStatus.NEED_TASK;
    }

    /** Does what the engine wants that takes no input. */
    private Need serveEngine() throws IOException {
        if (status == HandshakeStatus.NEED_TASK) {
            status = engine.getHandshakeStatus();
        }
        // With the pair full, more replies would pile up in staging for a peer that does not read.
        if (!writer.drain()) {
            return Need.ROOM;
        }
        if (status == HandshakeStatus.NEED_WRAP) {
            wrapPending();
            if (!writer.drain()) {
                return Need.ROOM;
            }
        }
        return status == HandshakeStatus.NEED_TASK ? Need.TASK : Need.NOTHING;
    }

    /** Takes all the output that the engine has of its own. It goes on to an empty result: tcnative throws only then. */
    private void wrapPending() throws IOException {
        SSLEngineResult result;
        do {
            result = wrapper.wrap(Unpooled.EMPTY_BUFFER, 0);
            note(result);
        } while (result.bytesProduced() > 0);
        if (status == HandshakeStatus.NEED_WRAP) {
            // It asks for a wrap that yields nothing, as a half-closed engine may. Only input can move it.
            status = HandshakeStatus.NEED_UNWRAP;
        }
        if (result.getStatus() == Status.CLOSED && !policy.isEstablished() && output != Output.SHUT_DOWN) {
            throw closedDuringHandshake();
        }
    }

    private boolean advanceWithoutInput() throws IOException {
        note(unwrapper.unwrapNothing());
        return policy.isEstablished() || engineHasWork();
    }

    /** Returns whether the record held data. */
    private boolean unwrapRecord(@Nullable ByteBuf target) throws IOException {
        boolean wasHandshaking = policy.isHandshaking();
        int before = reader.remaining();
        engineHasRead = true;
        ByteBuf inClear = policy.negotiation.copyIfInClear(reader);
        boolean guardedAlert = guardsTls12() && reader.isAtAlert();
        SSLEngineResult result =
                guardedAlert ? unwrapper.unwrapTls12Alert() : unwrapper.unwrap(target, policy.isTls13());
        if (inClear != null && reader.remaining() != before) {
            policy.negotiation.received(inClear);
        }
        note(result);
        boolean data = result.bytesProduced() > 0;
        if (data && !policy.isEstablished()) {
            throw new SSLHandshakeException("the engine gave data before its handshake was complete");
        }
        if (data && result.getStatus() == Status.OK) {
            return true;
        }
        if (unwrapper.isInputClosed() && reader.remaining() != before) {
            peerClosed(guardedAlert || policy.isTls13());
        } else if (reader.remaining() == before && !engineHasWork() && wasHandshaking == policy.isHandshaking()) {
            throw new SSLException("the engine refused a whole record: " + describe(result));
        } else if (!data && !wasHandshaking && reader.remaining() == 0) {
            policy.emptyRecord(reader.length(), engine.getUseClientMode(), !reader.isWaiting());
        }
        return data;
    }

    private void peerClosed(boolean guarded) throws IOException {
        if (policy.isHandshaking()) {
            // An engine that has refused the peer looks closed too, and may throw its reason only now.
            wrapPending();
            throw closedDuringHandshake();
        }
        inputClosed = true;
        status = HandshakeStatus.NOT_HANDSHAKING;
        if (output == Output.OPEN && !(guarded && unwrapper.keptOutputOpen())) {
            output = Output.CLOSED_BY_PEER;
        }
    }

    private void note(SSLEngineResult result) throws SSLException {
        if (status == HandshakeStatus.NOT_HANDSHAKING
                && result.getHandshakeStatus() == status
                && policy.isEstablished()) {
            return;
        }
        status = result.getHandshakeStatus();
        if (status == HandshakeStatus.FINISHED) {
            // The JDK also says so after tickets and key updates, and more output may follow.
            status = engine.getHandshakeStatus();
            finishHandshake();
        } else if (status == HandshakeStatus.NOT_HANDSHAKING
                && result.getStatus() != Status.CLOSED
                && !policy.isEstablished()) {
            finishHandshake();
        }
    }

    private void finishHandshake() throws SSLException {
        if (policy.isHandshaking()) {
            policy.handshakeFinished();
        }
    }

    private void fail(Throwable cause) {
        failure = cause;
        ReferenceCountUtil.release(unwrapper.takePlaintext());
        if (!(cause instanceof SSLException) || output == Output.CLOSED_BY_PEER) {
            return;
        }
        if (policy.alert() != null) {
            sendAlert(requireNonNull(policy.alert()));
        } else if (status != null) {
            new Alerts(engine, wrapper, writer).collect();
        }
    }

    /** The JDK's engine does not check who may send a HelloRequest, and takes itself for a client. */
    private SSLException failForWrongRole(ClassCastException confusion) {
        SSLException fault = new SSLProtocolException("the peer sent a handshake message that is not for this role");
        fail(fault.initCause(confusion));
        return fault;
    }

    private void sendAlert(Alerts.Reason reason) {
        Alerts alerts = new Alerts(engine, wrapper, writer);
        if (engineHasRead) {
            alerts.provoke(reason);
        } else {
            alerts.sendInClear(reason);
        }
    }

    private void checkNotFailed() throws SSLException {
        if (failure != null) {
            throw new SSLException("the connection has already failed", failure);
        }
    }

    private static SSLException closedDuringHandshake() {
        return new SSLHandshakeException("the peer closed TLS during a handshake");
    }

    private static String describe(SSLEngineResult result) {
        return result.getStatus() + ", " + result.getHandshakeStatus();
    }
}
