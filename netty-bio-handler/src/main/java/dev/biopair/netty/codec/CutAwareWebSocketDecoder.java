package dev.biopair.netty.codec;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.http.websocketx.WebSocket13FrameDecoder;
import io.netty.handler.codec.http.websocketx.WebSocketDecoderConfig;
import java.util.List;

/** Netty's frame decoder, which by itself drops a frame that the end of the input has cut without a word. */
final class CutAwareWebSocketDecoder extends WebSocket13FrameDecoder {
    /** A control frame may be this long, however small the limit on data is. */
    private static final int MAX_CONTROL_FRAME_SIZE = 125;

    private final Runnable onCut;
    private boolean insideFrame;

    CutAwareWebSocketDecoder(boolean expectMasked, int maxFrameSize, Runnable onCut) {
        super(WebSocketDecoderConfig.newBuilder()
                .expectMaskedFrames(expectMasked)
                .maxFramePayloadLength(Math.max(maxFrameSize, MAX_CONTROL_FRAME_SIZE))
                .closeOnProtocolViolation(false)
                .build());
        this.onCut = onCut;
    }

    @Override
    protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) throws Exception {
        int frames = out.size();
        super.decode(ctx, in, out);
        insideFrame = out.size() == frames;
    }

    @Override
    protected void decodeLast(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
        if (insideFrame) {
            onCut.run();
        }
    }
}
