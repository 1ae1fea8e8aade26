package dev.biopair.examples.eap;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.DatagramPacket;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.SecureRandom;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import org.jspecify.annotations.Nullable;

/**
 * Stands in for an authenticator, on a connected datagram channel: it asks the peer for its identity, and carries its
 * packets to a RADIUS server and back (RFC 2865 and 3579).
 */
final class RadiusClientCodec extends ChannelDuplexHandler {
    private static final int ACCESS_REQUEST = 1;
    private static final int HEADER_SIZE = 20;
    private static final int MAX_PACKET_SIZE = 4096;
    private static final int AUTHENTICATOR_OFFSET = 4;
    private static final int DIGEST_SIZE = 16;
    private static final int MAX_VALUE_SIZE = 253;
    private static final int USER_NAME = 1;
    private static final int STATE = 24;
    private static final int NAS_IDENTIFIER = 32;
    private static final int EAP_MESSAGE = 79;
    private static final int MESSAGE_AUTHENTICATOR = 80;
    private static final int REPEAT_SECONDS = 2;
    private static final SecureRandom RANDOM = new SecureRandom();

    private final byte[] userName;
    private final byte[] secret;
    private byte[] state = {};
    private int identifier;
    private byte @Nullable [] unanswered;
    private @Nullable Future<?> repetition;

    RadiusClientCodec(String userName, String secret) {
        this.userName = userName.getBytes(UTF_8);
        this.secret = secret.getBytes(UTF_8);
        if (this.userName.length > MAX_VALUE_SIZE || secret.isEmpty()) {
            throw new IllegalArgumentException("RADIUS needs a name of at most 253 bytes, and a secret");
        }
    }

    @Override
    public void channelActive(ChannelHandlerContext ctx) {
        ctx.fireChannelActive();
        byte[] identityRequest = {1, 0, 0, 5, 1};
        ctx.fireChannelRead(Unpooled.wrappedBuffer(identityRequest)).fireChannelReadComplete();
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        stopRepeating();
        ctx.fireChannelInactive();
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise)
            throws GeneralSecurityException {
        byte[] eap = ByteBufUtil.getBytes((ByteBuf) message);
        ReferenceCountUtil.release(message);
        byte[] request = accessRequest(eap);
        stopRepeating();
        unanswered = request;
        repetition = ctx.executor()
                .scheduleWithFixedDelay(
                        () -> ctx.writeAndFlush(Unpooled.wrappedBuffer(request)),
                        REPEAT_SECONDS,
                        REPEAT_SECONDS,
                        TimeUnit.SECONDS);
        ctx.write(Unpooled.wrappedBuffer(request), promise);
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) throws GeneralSecurityException {
        byte[] datagram = ByteBufUtil.getBytes(((DatagramPacket) message).content());
        ReferenceCountUtil.release(message);
        byte[] eap = unanswered == null ? null : readReply(datagram, unanswered);
        if (eap != null) {
            stopRepeating();
            ctx.fireChannelRead(Unpooled.wrappedBuffer(eap));
        }
    }

    private byte[] accessRequest(byte[] eap) throws GeneralSecurityException {
        byte[] authenticator = new byte[DIGEST_SIZE];
        RANDOM.nextBytes(authenticator);
        ByteBuffer request = ByteBuffer.allocate(MAX_PACKET_SIZE);
        request.put((byte) ACCESS_REQUEST)
                .put((byte) ++identifier)
                .putShort((short) 0)
                .put(authenticator);
        putAttribute(request, MESSAGE_AUTHENTICATOR, new byte[DIGEST_SIZE]);
        putAttribute(request, USER_NAME, userName);
        putAttribute(request, NAS_IDENTIFIER, "bio-pair".getBytes(UTF_8));
        putAttribute(request, STATE, state);
        putAttribute(request, EAP_MESSAGE, eap);
        byte[] bytes =
                Arrays.copyOf(request.putShort(2, (short) request.position()).array(), request.position());
        System.arraycopy(hmac(bytes), 0, bytes, HEADER_SIZE + 2, DIGEST_SIZE);
        return bytes;
    }

    /** A long value takes several attributes, and an empty one none. */
    private static void putAttribute(ByteBuffer packet, int type, byte[] value) {
        for (int at = 0; at < value.length; at += MAX_VALUE_SIZE) {
            int size = Math.min(MAX_VALUE_SIZE, value.length - at);
            packet.put((byte) type).put((byte) (2 + size)).put(value, at, size);
        }
    }

    /** Returns the EAP packet, or null if the datagram is not the server's reply to this request. */
    private byte @Nullable [] readReply(byte[] datagram, byte[] request) throws GeneralSecurityException {
        int length =
                datagram.length < HEADER_SIZE ? 0 : ByteBuffer.wrap(datagram).getChar(2);
        if (length < HEADER_SIZE || length > datagram.length || datagram[1] != request[1]) {
            return null;
        }
        // Both of the reply's digests are taken with the request's authenticator in the place of its own.
        byte[] signed = Arrays.copyOf(datagram, length);
        System.arraycopy(request, AUTHENTICATOR_OFFSET, signed, AUTHENTICATOR_OFFSET, DIGEST_SIZE);
        MessageDigest md5 = MessageDigest.getInstance("MD5");
        md5.update(signed);
        if (!MessageDigest.isEqual(
                md5.digest(secret), Arrays.copyOfRange(datagram, AUTHENTICATOR_OFFSET, HEADER_SIZE))) {
            return null;
        }
        ByteArrayOutputStream eap = new ByteArrayOutputStream();
        byte[] newState = {};
        byte[] claimed = {};
        for (int at = HEADER_SIZE; at < length; ) {
            int end = at + 1 < length ? at + Byte.toUnsignedInt(signed[at + 1]) : at;
            if (end < at + 2 || end > length) {
                return null;
            }
            byte[] value = Arrays.copyOfRange(signed, at + 2, end);
            if (signed[at] == EAP_MESSAGE) {
                eap.writeBytes(value);
            } else if (signed[at] == STATE) {
                newState = value;
            } else if (signed[at] == MESSAGE_AUTHENTICATOR) {
                claimed = value;
                Arrays.fill(signed, at + 2, end, (byte) 0);
            }
            at = end;
        }
        if (!MessageDigest.isEqual(hmac(signed), claimed)) {
            return null;
        }
        state = newState;
        return eap.toByteArray();
    }

    private byte[] hmac(byte[] packet) throws GeneralSecurityException {
        Mac mac = Mac.getInstance("HmacMD5");
        mac.init(new SecretKeySpec(secret, "HmacMD5"));
        return mac.doFinal(packet);
    }

    private void stopRepeating() {
        unanswered = null;
        if (repetition != null) {
            repetition.cancel(false);
        }
    }
}
