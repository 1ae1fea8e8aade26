package dev.biopair.benchmarks;

import dev.biopair.testkit.Engine;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.CompositeByteBuf;
import io.netty.buffer.PooledByteBufAllocator;

/** Work of several kinds at a chosen scale, to show that cost follows it. */
final class ScalingWorkload {
    private final MemoryLink link =
            new MemoryLink(Stack.OURS, Contexts.of(Engine.TCNATIVE), PooledByteBufAllocator.DEFAULT, 443);
    private final ByteBuf source = Sources.direct(PooledByteBufAllocator.DEFAULT, 1_000_000);
    private final int scale;

    ScalingWorkload(int scale) {
        this.scale = scale;
    }

    Workload of(String work) {
        return switch (work) {
            case "bytes" -> () -> link.transfer(source.slice(0, scale * 100_000), 1);
            case "writes" -> () -> link.transfer(source.slice(0, 16), scale * 1000);
            case "fragments" -> this::oneRecordByteByByte;
            case "parts" -> this::oneCompositeOfManyParts;
            default -> throw new IllegalArgumentException("no such work: " + work);
        };
    }

    /** It stays at a megabyte. After a few the handler yields to the event loop, which this link does not run. */
    private void oneCompositeOfManyParts() {
        CompositeByteBuf parts = source.alloc().compositeBuffer(Integer.MAX_VALUE);
        for (int i = 0; i < scale * 1000; i++) {
            parts.addComponent(true, source.retainedSlice(0, 100));
        }
        link.transfer(parts, 1);
        parts.release();
    }

    private void oneRecordByteByByte() {
        Sources.writeAndFlush(link.client, source.slice(0, scale * 1600), 1);
        ByteBuf record = link.client.sent.remove();
        while (record.isReadable()) {
            link.server
                    .pipeline()
                    .fireChannelRead(record.alloc().directBuffer(1).writeBytes(record, 1));
        }
        record.release();
        link.server.expect(scale * 1600L);
    }
}
