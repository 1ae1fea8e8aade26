package dev.biopair.netty.internal.compat;

import static java.util.Objects.requireNonNull;

import io.netty.handler.ssl.SslHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Optional;
import javax.net.ssl.SSLHandshakeException;

/**
 * Starts tcnative's asynchronous tasks, such as signing with a remote key. Run as a plain {@code Runnable}, such a task
 * returns before its work is done. It reports completion only through a package-private interface of Netty's.
 */
public final class AsyncTasks {
    private static final ClassValue<Optional<Method>> RUN_WITH_CALLBACK = new ClassValue<>() {
        @Override
        protected Optional<Method> computeValue(Class<?> taskType) {
            return Arrays.stream(taskType.getInterfaces())
                    .filter(type -> type.getName().equals(SslHandler.class.getPackageName() + ".AsyncRunnable"))
                    .flatMap(type -> Arrays.stream(type.getDeclaredMethods()))
                    .filter(method -> Arrays.equals(method.getParameterTypes(), new Class<?>[] {Runnable.class}))
                    .findFirst();
        }
    };

    private AsyncTasks() {}

    /** Returns false, having done nothing, for an ordinary task. */
    public static boolean tryStart(Runnable task, Runnable onDone) throws Throwable {
        Method run = RUN_WITH_CALLBACK.get(task.getClass()).orElse(null);
        if (run == null) {
            return false;
        }
        if (!run.trySetAccessible()) {
            throw new SSLHandshakeException("asynchronous private-key signing needs " + ResumptionCheck.ADD_OPENS);
        }
        try {
            run.invoke(task, onDone);
        } catch (InvocationTargetException e) {
            throw requireNonNull(e.getCause());
        }
        return true;
    }
}
