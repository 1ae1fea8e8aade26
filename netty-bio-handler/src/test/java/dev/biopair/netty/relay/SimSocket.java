package dev.biopair.netty.relay;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.AbstractChannel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelMetadata;
import io.netty.channel.ChannelOption;
import io.netty.channel.ChannelOutboundBuffer;
import io.netty.channel.ChannelPromise;
import io.netty.channel.EventLoop;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.DefaultSocketChannelConfig;
import io.netty.channel.socket.ServerSocketChannel;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.SocketChannelConfig;
import io.netty.channel.unix.RawUnixChannelOption;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketAddress;
import java.net.SocketException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.ClosedChannelException;

/**
 * A TCP socket as Linux and Netty's NIO show it, in memory. Both queues are bounded, a reset drops what has not been sent,
 * and it is reported once, to a read or to a write. The test moves the bytes, with {@link #transmit} and {@link #deliver}.
 */
final class SimSocket extends AbstractChannel implements SocketChannel {
    static final InetSocketAddress ADDRESS = new InetSocketAddress(InetAddress.getLoopbackAddress(), 1);

    private final Config config = new Config();
    private final ByteBuf sendQueue = Unpooled.buffer();
    private final ByteBuf receiveQueue = Unpooled.buffer();
    private final int capacity;
    private final boolean instant;
    private SimSocket peer;
    private ChannelPromise connecting;
    private boolean closed;
    private boolean reading;
    private boolean readPending;
    private boolean inputShutdown;
    private boolean finQueued;
    private boolean finReceived;
    private boolean resetReceived;
    private boolean resetReported;

    SimSocket(SimLeg leg) {
        super(null);
        capacity = leg.capacity();
        instant = leg.instant();
    }

    void join(SimSocket other) {
        peer = other;
        other.peer = this;
    }

    boolean isConnecting() {
        return connecting != null && !connecting.isDone();
    }

    void finishConnect(SimSocket accepted) {
        join(accepted);
        connecting.setSuccess();
        pipeline().fireChannelActive();
    }

    void refuseConnect() {
        connecting.setFailure(new ConnectException("Connection refused"));
        unsafe().close(voidPromise());
    }

    /** Whether it has ended its output in the orderly way. */
    boolean hasSentFin() {
        return finQueued;
    }

    boolean hasReceivedFin() {
        return finReceived;
    }

    /** Moves bytes over the network, also after a close, and lets waiting writes go on. Returns whether anything moved. */
    boolean transmit(int max) {
        if (peer == null) {
            return false;
        }
        boolean moved = send(max);
        if (isRegistered()) {
            ((SimUnsafe) unsafe()).retryWrites();
        }
        return moved;
    }

    private boolean send(int max) {
        int count = Math.min(Math.min(max, sendQueue.readableBytes()), capacity - peer.receiveQueue.readableBytes());
        boolean moved = count > 0;
        if (peer.closed && sendQueue.isReadable()) {
            peer.sendReset();
            moved = true;
        } else {
            peer.receiveQueue.discardSomeReadBytes().writeBytes(sendQueue, count);
            if (finQueued && !sendQueue.isReadable() && !peer.finReceived && !peer.resetReceived) {
                peer.finReceived = true;
                moved = true;
            }
        }
        return moved;
    }

    /** One turn of a socket's read loop, if it wants to read. Returns whether anything was there. */
    boolean deliver(int readSize, int maxReads) {
        boolean ended = finReceived || resetReceived;
        if (closed || !reading || inputShutdown || !(receiveQueue.isReadable() || ended)) {
            return false;
        }
        boolean atEnd = false;
        for (int reads = 0; reads < maxReads && !closed && (reads == 0 || config.isAutoRead()); reads++) {
            if (!receiveQueue.isReadable()) {
                atEnd = ended;
                break;
            }
            readPending = false;
            int count = Math.min(readSize, receiveQueue.readableBytes());
            ByteBuf read;
            try {
                read = alloc().ioBuffer(readSize).writeBytes(receiveQueue, count);
            } catch (OutOfMemoryError injected) {
                pipeline().fireChannelReadComplete().fireExceptionCaught(injected);
                atEnd = true;
                break;
            }
            pipeline().fireChannelRead(read);
        }
        pipeline().fireChannelReadComplete();
        if (atEnd && !closed) {
            endInput();
        }
        reading &= readPending || config.isAutoRead();
        return true;
    }

    private void endInput() {
        if (!finReceived && !resetReported) {
            resetReported = true;
            pipeline().fireExceptionCaught(new SocketException("Connection reset"));
        }
        if (!config.isAllowHalfClosure()) {
            unsafe().close(voidPromise());
        } else if (!closed) {
            inputShutdown = true;
            pipeline().fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
        }
    }

    private void sendReset() {
        sendQueue.clear();
        peer.sendQueue.clear();
        peer.resetReceived = true;
    }

    @Override
    protected void doWrite(ChannelOutboundBuffer pending) throws IOException {
        while (pending.current() instanceof ByteBuf next) {
            if (next.isReadable() && resetReceived) {
                resetReported = true;
                throw new SocketException("Broken pipe");
            }
            int count = Math.min(next.readableBytes(), capacity - sendQueue.readableBytes());
            if (count == 0 && next.isReadable()) {
                return;
            }
            sendQueue.discardSomeReadBytes().writeBytes(next, next.readerIndex(), count);
            if (instant) {
                send(Integer.MAX_VALUE);
            }
            if (count == next.readableBytes()) {
                pending.remove();
            } else {
                next.skipBytes(count);
            }
        }
    }

    @Override
    protected void doShutdownOutput() {
        finQueued |= !resetReceived;
    }

    @Override
    protected void doClose() {
        closed = true;
        if (connecting != null) {
            connecting.tryFailure(new ClosedChannelException());
        }
        if (peer != null && (config.getSoLinger() == 0 || receiveQueue.isReadable())) {
            sendReset();
        } else {
            doShutdownOutput();
        }
    }

    @Override
    protected void doBeginRead() {
        reading = true;
        readPending = true;
    }

    @Override
    public ChannelFuture shutdownOutput() {
        return shutdownOutput(newPromise());
    }

    @Override
    public ChannelFuture shutdownOutput(ChannelPromise promise) {
        ((AbstractUnsafe) unsafe()).shutdownOutput(promise);
        return promise;
    }

    @Override
    public boolean isOpen() {
        return !closed;
    }

    @Override
    public boolean isActive() {
        return !closed && peer != null;
    }

    @Override
    public boolean isInputShutdown() {
        return inputShutdown || !isActive();
    }

    @Override
    public boolean isOutputShutdown() {
        return finQueued || !isActive();
    }

    @Override
    public boolean isShutdown() {
        return isInputShutdown() && isOutputShutdown();
    }

    @Override
    public SocketChannelConfig config() {
        return config;
    }

    @Override
    public ServerSocketChannel parent() {
        return null;
    }

    @Override
    public InetSocketAddress localAddress() {
        return ADDRESS;
    }

    @Override
    public InetSocketAddress remoteAddress() {
        return ADDRESS;
    }

    @Override
    public ChannelMetadata metadata() {
        return new ChannelMetadata(false);
    }

    @Override
    protected SocketAddress localAddress0() {
        return ADDRESS;
    }

    @Override
    protected SocketAddress remoteAddress0() {
        return ADDRESS;
    }

    @Override
    protected boolean isCompatible(EventLoop loop) {
        return true;
    }

    @Override
    protected AbstractUnsafe newUnsafe() {
        return new SimUnsafe();
    }

    @Override
    protected void doBind(SocketAddress local) {
        throw new UnsupportedOperationException();
    }

    @Override
    protected void doDisconnect() {
        throw new UnsupportedOperationException();
    }

    @Override
    public ChannelFuture shutdownInput() {
        throw new UnsupportedOperationException();
    }

    @Override
    public ChannelFuture shutdownInput(ChannelPromise promise) {
        throw new UnsupportedOperationException();
    }

    @Override
    public ChannelFuture shutdown() {
        throw new UnsupportedOperationException();
    }

    @Override
    public ChannelFuture shutdown(ChannelPromise promise) {
        throw new UnsupportedOperationException();
    }

    private final class SimUnsafe extends AbstractUnsafe {
        @Override
        public void connect(SocketAddress remote, SocketAddress local, ChannelPromise promise) {
            if (ensureOpen(promise)) {
                connecting = promise;
            }
        }

        void retryWrites() {
            flush0();
        }
    }

    /** Keeps its options in a socket that never gets a descriptor. */
    private static final class OptionsOnly extends Socket {
        private int linger = -1;

        @Override
        public void setTcpNoDelay(boolean on) {}

        @Override
        public void setSoLinger(boolean on, int seconds) {
            linger = on ? seconds : -1;
        }

        @Override
        public int getSoLinger() {
            return linger;
        }
    }

    private final class Config extends DefaultSocketChannelConfig {
        private static final int TCP_INFO_NOT_SENT = 144;

        Config() {
            super(SimSocket.this, new OptionsOnly());
        }

        @Override
        @SuppressWarnings("unchecked")
        public <T> T getOption(ChannelOption<T> option) {
            if (option instanceof RawUnixChannelOption tcpInfo) {
                return (T) ByteBuffer.allocate(tcpInfo.length())
                        .order(ByteOrder.nativeOrder())
                        .putInt(TCP_INFO_NOT_SENT, sendQueue.readableBytes());
            }
            return super.getOption(option);
        }

        @Override
        protected void autoReadCleared() {
            reading = false;
            readPending = false;
        }
    }
}
