package dev.biopair.examples.tds;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandler;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.handler.codec.LengthFieldBasedFrameDecoder;
import java.util.HexFormat;

/** The little of MS-TDS that a login needs. */
final class TdsPackets {
    static final int SQL_BATCH = 0x01;
    static final int LOGIN7 = 0x10;
    static final int PRELOGIN = 0x12;

    static final int ENCRYPT_OFF = 0;
    static final int ENCRYPT_ON = 1;
    static final int ENCRYPT_NOT_SUPPORTED = 2;
    static final int ENCRYPT_REQUIRED = 3;

    private static final int HEADER_SIZE = 8;
    private static final int MAX_PACKET_SIZE = 32_767;
    private static final int ENCRYPTION_OPTION = 1;
    private static final int OPTION_SIZE = 5;
    private static final int END_OF_OPTIONS = 0xff;

    /** The VERSION and ENCRYPTION options, then the version. The encryption byte follows. */
    private static final String PRELOGIN_REPLY = "00000b0006" + "0100110001" + "ff" + "100003e80000";

    /** The token and its length, the interface, TDS 7.4, the name "stub", and the server's version. */
    private static final String LOGIN_ACK = "ad1200" + "01" + "74000004" + "047300740075006200" + "10000000";

    private static final String DONE = "fd" + "00".repeat(12);

    private TdsPackets() {}

    static ChannelHandler newDecoder() {
        return new LengthFieldBasedFrameDecoder(MAX_PACKET_SIZE, 2, 2, -4, 0);
    }

    static int type(ByteBuf packet) {
        return packet.getUnsignedByte(0);
    }

    static boolean endsMessage(ByteBuf packet) {
        return (packet.getByte(1) & 1) != 0;
    }

    static int encryptionOption(ByteBuf prelogin) {
        int end = prelogin.writerIndex();
        for (int at = HEADER_SIZE;
                at + OPTION_SIZE <= end && prelogin.getUnsignedByte(at) != END_OF_OPTIONS;
                at += OPTION_SIZE) {
            int value = HEADER_SIZE + prelogin.getUnsignedShort(at + 1);
            if (prelogin.getByte(at) == ENCRYPTION_OPTION && value < end) {
                return prelogin.getUnsignedByte(value);
            }
        }
        throw new CorruptedFrameException("PRELOGIN has no ENCRYPTION option");
    }

    static ByteBuf preloginReply(int encryption) {
        return reply(PRELOGIN_REPLY + HexFormat.of().toHexDigits((byte) encryption));
    }

    static ByteBuf loginReply() {
        return reply(LOGIN_ACK + DONE);
    }

    static ByteBuf done() {
        return reply(DONE);
    }

    private static ByteBuf reply(String hex) {
        byte[] payload = HexFormat.of().parseHex(hex);
        return Unpooled.buffer()
                .writeByte(0x04)
                .writeByte(0x01)
                .writeShort(HEADER_SIZE + payload.length)
                .writeInt(0x0100)
                .writeBytes(payload);
    }
}
