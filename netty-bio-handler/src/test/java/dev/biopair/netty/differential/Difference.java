package dev.biopair.netty.differential;

import dev.biopair.netty.differential.Script.Move;
import java.util.function.Predicate;

/** The ways in which the adapter may differ from SslHandler. Each is a row of docs/migration.md, by its first cell. */
enum Difference {
    CLOSE_CAUSE(
            "The input ends without close_notify",
            it -> it.is("close") && it.expects("ClosedChannelException") && it.failed()),
    FALSE_CLEAN_CLOSE(
            "You close, and the peer does not answer",
            it -> it.is("close") && it.expects("ok") && it.control.hasClosed()),
    WRITE_CAUSE(
            "A write can no longer leave",
            it -> it.is("a write") && it.failed() && !it.expects("ok") && (!it.expects("pending") || it.isEnding())),
    UNFLUSHED_WRITES(
            "Writes were never flushed, or race the peer's close",
            it -> (it.control.leftWritesUnflushed || it.control.peerHasClosed())
                    && (it.sendsMore() || it.holdsPeersClose() || (it.control.hasClosed() && it.staysActiveLonger()))),
    INPUT_AFTER_CLOSE(
            "Input comes while you close",
            it -> it.control.hasClosed() && (it.readsMore() || it.is("the end of input") || it.is("reading"))),
    SECOND_CLOSE(
            "You close what is already closing",
            it -> it.is("a call") && (it.control.closes > 1 || (it.control.peerHasClosed() && it.control.hasClosed()))),
    CLOSE_IN_HANDSHAKE(
            "You close during the handshake",
            it -> it.control.closedOutboundInHandshake
                    || (it.control.closedInHandshake
                            && (it.is("peer got close_notify") || it.is("active") || it.failedOtherwise()))),
    PEER_CLOSE_IN_HANDSHAKE(
            "The peer closes during the handshake",
            it -> it.control.peerClosedInHandshake
                    && !it.adapter.ssl.handshakeFuture().isSuccess()),
    BAD_INPUT(
            "The input is damaged, or is not TLS",
            it -> (it.did(Move.DAMAGE) || it.did(Move.GARBAGE))
                    && (!it.adapter.channel.isOpen() || it.control.peerHasClosed() || it.control.hasClosed())
                    && !it.is("bytes read")),
    RENEGOTIATION(
            "You renegotiate",
            it -> it.did(Move.RENEGOTIATE)
                    && !it.is("bytes read")
                    && (it.control.renegotiationOverlapped || it.sendsMore())),
    MANUAL_READS(
            "autoRead is off",
            it -> !it.control.channel.config().isAutoRead()
                    && ((it.is("reading") && (it.actual.equals(true) || !it.adapter.awaitsData))
                            || (it.control.ssl.sslCloseFuture().isSuccess()
                                    && (it.is("reading") || it.is("the end of input") || it.is("active"))))),
    REMOVAL("You remove the handler", it -> it.did(Move.REMOVE) && !it.is("active"));

    /** One thing that the two runs show differently. */
    record Mismatch(Run control, Run adapter, String what, Object expected, Object actual) {
        boolean is(String thing) {
            return what.equals(thing);
        }

        boolean expects(String outcome) {
            return expected.equals(outcome);
        }

        boolean did(Move move) {
            return control.moves.contains(move);
        }

        boolean failed() {
            return actual.toString().endsWith("Exception");
        }

        boolean failedOtherwise() {
            return failed() && expected.toString().endsWith("Exception");
        }

        boolean isEnding() {
            return control.hasClosed() || control.peerHasClosed();
        }

        boolean sendsMore() {
            return is("a write")
                    ? !failed() && !expects("ok")
                    : is("bytes that the peer read") && (int) actual > (int) expected;
        }

        boolean holdsPeersClose() {
            return is("close") && expects("ok") && actual.equals("pending") && adapter.hasPendingWrites();
        }

        boolean staysActiveLonger() {
            return what.startsWith("active") && actual.toString().contains("true");
        }

        boolean readsMore() {
            return is("bytes read") && (int) actual > (int) expected;
        }

        @Override
        public String toString() {
            return what + ": SslHandler " + expected + ", adapter " + actual;
        }
    }

    final String row;
    final Predicate<Mismatch> explains;

    Difference(String row, Predicate<Mismatch> explains) {
        this.row = row;
        this.explains = explains;
    }

    /** Whether the two connections are still in the same state, so that comparing them can go on. */
    boolean isCosmetic(Mismatch mismatch) {
        // A write that stays pending sets off a WriteTimeoutHandler later, and one that has failed does not.
        boolean timed = mismatch.expects("pending") && mismatch.control.script.above() == Script.Above.WRITE_TIMEOUT;
        return this == CLOSE_CAUSE || (this == WRITE_CAUSE && !timed);
    }
}
