package dev.biopair.benchmarks;

import dev.biopair.testkit.Engine;

/** One operation to time. It throws unless every byte arrived. */
interface Workload {
    void run() throws Exception;

    /** Checks what could not be checked as it ran, and frees threads. */
    default void finish() {}

    /** Makes a workload from its kind and its arguments, separated by colons. */
    static Workload parse(String text) throws Exception {
        String[] part = text.split(":", -1);
        return switch (part[0]) {
            case "memory" ->
                new MemoryWorkload(Stack.valueOf(part[1]), Engine.valueOf(part[2]), Shape.valueOf(part[3]));
            case "pipelined" ->
                new PipelinedWorkload(
                        Stack.valueOf(part[1]),
                        Engine.valueOf(part[2]),
                        Pipelining.valueOf(part[3]),
                        Loops.valueOf(part[4]));
            case "stream" ->
                new StreamWorkload(Stack.valueOf(part[1]), Engine.valueOf(part[2]), Exchange.valueOf(part[3]));
            case "program" -> RealProgram.valueOf(part[2]).on(Stack.valueOf(part[1]));
            case "engines" -> new EnginesWorkload(Engine.valueOf(part[1]), Shape.valueOf(part[2]));
            case "socket" -> new SocketWorkload(Stack.valueOf(part[1]), Engine.valueOf(part[2]));
            case "handshake" ->
                new HandshakeWorkload(Stack.valueOf(part[1]), Engine.valueOf(part[2]), part[3].equals("resumed"));
            case "pair" -> PairWorkload.of(part[1], Integer.parseInt(part[2]));
            case "scaling" -> new ScalingWorkload(Integer.parseInt(part[2])).of(part[1]);
            default -> throw new IllegalArgumentException("no such workload: " + text);
        };
    }
}
