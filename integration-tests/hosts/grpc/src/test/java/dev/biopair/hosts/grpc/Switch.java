package dev.biopair.hosts.grpc;

import dev.biopair.netty.BioPairSslHandler;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ServerChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;

/** The lines that docs/migration.md shows. */
final class Switch {
    private Switch() {}

    // manual:grpc
    static Channel newClientChannel() {
        Channel channel = new NioSocketChannel();
        BioPairSslHandler.takeOver(channel.pipeline());
        return channel;
    }

    static ServerChannel newServerChannel() {
        ServerChannel listener = new NioServerSocketChannel();
        listener.pipeline().addLast(new ChannelInboundHandlerAdapter() {
            @Override
            public void channelRead(ChannelHandlerContext ctx, Object accepted) {
                BioPairSslHandler.takeOver(((Channel) accepted).pipeline());
                ctx.fireChannelRead(accepted);
            }
        });
        return listener;
    }
    // manual:end
}
