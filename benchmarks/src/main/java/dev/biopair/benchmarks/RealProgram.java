package dev.biopair.benchmarks;

/** The programs that are measured by the processor time of their event loop, after {@code takeOver}. */
public enum RealProgram {
    REACTOR_LONE("Reactor Netty, HTTP/1.1, 1 in flight", 2000),
    REACTOR_PIPELINED("Reactor Netty, HTTP/1.1, 16 in flight", 4000),
    REACTOR_HTTP2("Reactor Netty, HTTP/2, 16 in flight", 4000),
    REACTOR_STREAMED("Reactor Netty, a reply streamed in 20 pieces", 400),
    LETTUCE("Lettuce, 64 asynchronous GETs at a time", 640),
    WORKER_POOL("a server with a worker thread, 64 in flight", Pipelining.SMALL.requests),
    GRPC("a gRPC server, 64 concurrent calls", 640);

    final String label;

    /** How many requests make one operation. */
    final int requests;

    RealProgram(String label, int requests) {
        this.label = label;
        this.requests = requests;
    }

    Workload on(Stack stack) throws Exception {
        return switch (this) {
            case LETTUCE -> new LettuceWorkload(stack, requests);
            case WORKER_POOL -> new WorkerPoolWorkload(stack);
            case GRPC -> new GrpcWorkload(stack, requests);
            default -> new ReactorWorkload(stack, this);
        };
    }
}
