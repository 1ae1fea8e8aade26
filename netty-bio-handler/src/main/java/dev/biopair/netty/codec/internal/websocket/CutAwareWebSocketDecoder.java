package dev.biopair.netty.codec.internal.websocket;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.http.websocketx.WebSocket13FrameDecoder;
import io.netty.handler.codec.http.websocketx.WebSocketDecoderConfig;
import java.util.List;

/** Reports input that ends inside a frame, which Netty's frame decoder drops in silence. */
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
