package dev.biopair.it.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.EapTlsCodec;
import dev.biopair.netty.codec.EapTlsKeys;
import dev.biopair.testkit.Recorder;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.channel.socket.DatagramPacket;
import io.netty.handler.ssl.ReferenceCountedOpenSslEngine;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import javax.net.ssl.SSLException;
import org.conscrypt.Conscrypt;

/** As much of a RADIUS server (RFC 2865, 2548 and 3579) as takes one EAP conversation to a channel and back. */
final class RadiusFront extends SimpleChannelInboundHandler<DatagramPacket> {
    static final String SECRET = "secret";

    private static final byte[] SECRET_BYTES = SECRET.getBytes(US_ASCII);
    private static final int HEADER_SIZE = 20;
    private static final int ACCEPT = 2;
    private static final int REJECT = 3;
    private static final int CHALLENGE = 11;
    private static final int VENDOR_SPECIFIC = 26;
    private static final int EAP_MESSAGE = 79;
    private static final int MESSAGE_AUTHENTICATOR = 80;
    private static final int MICROSOFT = 311;
    private static final int SEND_KEY = 16;
    private static final int RECEIVE_KEY = 17;

    /** Every EAP packet that the server sent. */
    final List<byte[]> sent = new CopyOnWriteArrayList<>();

    final List<Throwable> errors = new CopyOnWriteArrayList<>();

    private final EapTlsCodec eap;
    private final BioPairHandler tls;
    private EmbeddedChannel conversation;
    private byte[] lastRequest;
    private byte[] lastReply;

    RadiusFront(EapTlsCodec eap, BioPairHandler tls) {
        this.eap = eap;
        this.tls = tls;
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        conversation = new EmbeddedChannel(eap, tls, new Recorder());
        conversation.freezeTime();
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        conversation.finishAndReleaseAll();
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        errors.add(cause);
    }

    @Override
    protected void channelRead0(ChannelHandlerContext ctx, DatagramPacket datagram) throws Exception {
        byte[] request = ByteBufUtil.getBytes(datagram.content());
        if (!Arrays.equals(request, lastRequest)) {
            conversation.writeInbound(Unpooled.wrappedBuffer(authenticEapMessage(request)));
            conversation.runPendingTasks();
            ByteBuf answer = conversation.readOutbound();
            byte[] packet = ByteBufUtil.getBytes(answer);
            answer.release();
            sent.add(packet);
            lastRequest = request;
            lastReply = reply(request, packet);
        }
        ctx.writeAndFlush(new DatagramPacket(Unpooled.wrappedBuffer(lastReply), datagram.sender()));
    }

    private static byte[] authenticEapMessage(byte[] request) throws GeneralSecurityException {
        ByteArrayOutputStream message = new ByteArrayOutputStream();
        byte[] blanked = request.clone();
        byte[] claimed = null;
        for (int at = HEADER_SIZE, end; at < request.length; at = end) {
            end = at + Byte.toUnsignedInt(request[at + 1]);
            byte[] value = Arrays.copyOfRange(request, at + 2, end);
            if (request[at] == EAP_MESSAGE) {
                message.writeBytes(value);
            } else if (request[at] == MESSAGE_AUTHENTICATOR) {
                claimed = value;
                Arrays.fill(blanked, at + 2, end, (byte) 0);
            }
        }
        if (!MessageDigest.isEqual(claimed, hmac(blanked))) {
            throw new GeneralSecurityException("the request's Message-Authenticator is missing or wrong");
        }
        return message.toByteArray();
    }

    private byte[] reply(byte[] request, byte[] eapPacket) throws GeneralSecurityException, SSLException {
        int code = switch (eapPacket[0]) {
            case 1 -> CHALLENGE;
            case 3 -> ACCEPT;
            default -> REJECT;
        };
        byte[] authenticator = Arrays.copyOfRange(request, 4, HEADER_SIZE);
        ByteBuffer reply = ByteBuffer.allocate(4096);
        reply.put((byte) code).put(request[1]).putShort((short) 0).put(authenticator);
        for (int at = 0; at < eapPacket.length; at += 253) {
            attribute(reply, EAP_MESSAGE, Arrays.copyOfRange(eapPacket, at, Math.min(at + 253, eapPacket.length)));
        }
        if (code == ACCEPT
                && (Conscrypt.isConscrypt(tls.engine())
                        || (EapTlsKeys.isSupported() && !(tls.engine() instanceof ReferenceCountedOpenSslEngine)))) {
            byte[] msk = EapTlsKeys.export(tls.engine()).msk();
            attribute(reply, VENDOR_SPECIFIC, hiddenKey(RECEIVE_KEY, Arrays.copyOf(msk, 32), authenticator));
            attribute(reply, VENDOR_SPECIFIC, hiddenKey(SEND_KEY, Arrays.copyOfRange(msk, 32, 64), authenticator));
        }
        attribute(reply, MESSAGE_AUTHENTICATOR, new byte[16]);
        int length = reply.position();
        reply.putShort(2, (short) length);
        reply.put(length - 16, hmac(Arrays.copyOf(reply.array(), length)));
        reply.put(4, md5(Arrays.copyOf(reply.array(), length), SECRET_BYTES));
        return Arrays.copyOf(reply.array(), length);
    }

    private static void attribute(ByteBuffer packet, int type, byte[] value) {
        packet.put((byte) type).put((byte) (2 + value.length)).put(value);
    }

    /** An MS-MPPE key attribute. Its subtype makes the salt unique within the reply. */
    private static byte[] hiddenKey(int subtype, byte[] key, byte[] authenticator) throws GeneralSecurityException {
        byte[] salt = {(byte) 0x80, (byte) subtype};
        byte[] text = ByteBuffer.allocate(48).put((byte) key.length).put(key).array();
        byte[] mask = md5(SECRET_BYTES, authenticator, salt);
        for (int at = 0; at < text.length; at += mask.length) {
            for (int i = 0; i < mask.length; i++) {
                text[at + i] ^= mask[i];
            }
            mask = md5(SECRET_BYTES, Arrays.copyOfRange(text, at, at + mask.length));
        }
        return ByteBuffer.allocate(8 + text.length)
                .putInt(MICROSOFT)
                .put((byte) subtype)
                .put((byte) (4 + text.length))
                .put(salt)
                .put(text)
                .array();
    }

    private static byte[] hmac(byte[] bytes) throws GeneralSecurityException {
        Mac mac = Mac.getInstance("HmacMD5");
        mac.init(new SecretKeySpec(SECRET_BYTES, "HmacMD5"));
        return mac.doFinal(bytes);
    }

    private static byte[] md5(byte[]... parts) throws GeneralSecurityException {
        MessageDigest digest = MessageDigest.getInstance("MD5");
        Arrays.stream(parts).forEach(digest::update);
        return digest.digest();
    }
}
