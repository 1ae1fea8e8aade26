package dev.biopair.proxy.relay;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPipeline;

/** While it is first in a pipeline, nothing more that is written leaves. */
final class FlushGate extends ChannelOutboundHandlerAdapter {
    private FlushGate() {}

    static void shut(ChannelPipeline pipeline) {
        if (pipeline.get(FlushGate.class) == null) {
            pipeline.addFirst(new FlushGate());
        }
    }

    static void open(ChannelPipeline pipeline) {
        ChannelHandlerContext gate = pipeline.context(FlushGate.class);
        if (gate != null) {
            pipeline.remove(gate.handler());
            gate.flush();
        }
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        // Held until the gate opens.
    }
}
