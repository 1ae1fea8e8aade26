package dev.biopair;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import javax.net.ssl.SSLEngine;

/** A TLS filter on its own pair, driven with no channel. */
final class Peer implements AutoCloseable {
    final BioPair pair;
    final TlsFilter filter;
    final ByteArrayOutputStream received = new ByteArrayOutputStream();

    /** What has been taken from the network half, and has not reached the other peer. */
    final ByteBuf wire = Unpooled.buffer();

    Peer(SSLEngine engine, ByteBufAllocator allocator, int size) {
        pair = BioPair.create(allocator, size, size);
        filter = new TlsFilter(engine);
        filter.attach(pair.internal());
    }

    interface Call {
        Need run() throws IOException;
    }

    /** Repeats the call while it needs room or a task, and leaves its output on the wire. */
    Need drive(Call call) throws IOException {
        while (true) {
            Need need = call.run();
            flush();
            if (need == Need.TASK) {
                filter.task().run();
            } else if (need != Need.ROOM) {
                return need;
            }
        }
    }

    void flush() throws IOException {
        Bio network = pair.network();
        network.read(wire.ensureWritable(network.pending()));
    }

    Need handshake() throws IOException {
        return drive(filter::handshake);
    }

    /** Reads until the filter needs input or has closed. */
    Need read() throws IOException {
        Need need;
        do {
            need = drive(() -> filter.read(plaintext -> {
                received.writeBytes(ByteBufUtil.getBytes(plaintext));
                plaintext.release();
            }));
        } while (need == Need.NOTHING);
        return need;
    }

    void write(byte[] bytes) throws IOException {
        ByteBuf source = Unpooled.wrappedBuffer(bytes);
        while (source.isReadable()) {
            assertThat(drive(() -> filter.write(source))).isEqualTo(Need.NOTHING);
        }
    }

    /** Gives the filter up to {@code max} bytes of what the other peer sent, and returns how many. */
    int feed(Peer from, int max) throws IOException {
        int count = pair.network()
                .writeRetained(from.wire, from.wire.readerIndex(), Math.min(max, from.wire.readableBytes()));
        from.wire.skipBytes(count);
        return count;
    }

    /** Feeds exactly what is requested, until the other peer's bytes run out or the filter closes. */
    Need readFrom(Peer from) throws IOException {
        Need need = read();
        while (need == Need.INPUT && from.wire.isReadable()) {
            assertThat(feed(from, pair.network().readRequest())).isPositive();
            need = read();
        }
        return need;
    }

    @Override
    public void close() {
        filter.close();
        pair.close();
    }
}
