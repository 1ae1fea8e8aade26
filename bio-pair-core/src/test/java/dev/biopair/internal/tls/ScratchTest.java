package dev.biopair.internal.tls;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.util.concurrent.FastThreadLocalThread;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

class ScratchTest {
    @Test
    void threadsThatComeAndGoShareTheirSpace() throws InterruptedException {
        Set<Scratch> used = Collections.synchronizedSet(new HashSet<>());
        for (int i = 0; i < 500; i++) {
            Thread thread = new Thread(() -> {
                Scratch scratch = Scratch.borrow(true);
                used.add(scratch);
                scratch.giveBack();
            });
            thread.start();
            thread.join();
        }
        assertThat(used).hasSizeBetween(1, 16);
    }

    @Test
    void spaceThatIsInUseIsNotLentAgain() throws InterruptedException {
        Set<Scratch> used = Collections.synchronizedSet(new HashSet<>());
        Thread eventLoop = new FastThreadLocalThread(() -> {
            List<Scratch> nested = List.of(Scratch.borrow(false), Scratch.borrow(false), Scratch.borrow(false));
            used.addAll(nested);
            nested.forEach(Scratch::giveBack);
        });
        eventLoop.start();
        eventLoop.join();
        assertThat(used).hasSize(3);
    }
}
