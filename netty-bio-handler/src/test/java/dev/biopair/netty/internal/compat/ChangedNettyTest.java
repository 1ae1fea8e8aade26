package dev.biopair.netty.internal.compat;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeFalse;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.netty.BioPairSslHandler;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.SimChannel;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.ssl.SslHandler;
import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.Predicate;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.FieldVisitor;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Each private member that we use is changed in a copy of its class, as a later Netty might change it. */
class ChangedNettyTest {
    private static final String HANDLER = SslHandler.class.getName();
    private static final String DECODER = ByteToMessageDecoder.class.getName();
    private static final String EPOLL = "io.netty.channel.epoll.AbstractEpollChannel";

    enum Change {
        RENAME,
        WIDEN,
        OTHER_VALUE
    }

    /** Loads its own copy of the classes that the filter accepts, with one member changed wherever it is named. */
    private static final class ChangingLoader extends ClassLoader {
        private final Predicate<String> copied;
        private final String member;
        private final Change change;

        ChangingLoader(Predicate<String> copied, String member, Change change) {
            super(ChangedNettyTest.class.getClassLoader());
            this.copied = copied;
            this.member = member;
            this.change = change;
        }

        @Override
        protected synchronized Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            if (!copied.test(name)) {
                return super.loadClass(name, resolve);
            }
            Class<?> loaded = findLoadedClass(name);
            if (loaded != null) {
                return loaded;
            }
            try (InputStream in = getResourceAsStream(name.replace('.', '/') + ".class")) {
                if (in == null || name.endsWith("." + member)) {
                    throw new ClassNotFoundException(name);
                }
                byte[] bytes = in.readAllBytes();
                bytes = name.startsWith("io.netty.handler") || name.equals(EPOLL) ? changed(bytes) : bytes;
                return defineClass(name, bytes, 0, bytes.length);
            } catch (IOException e) {
                throw new ClassNotFoundException(name, e);
            }
        }

        private String name(String name) {
            return name.equals(member) && change == Change.RENAME ? name + "Moved" : name;
        }

        private String type(String name, String descriptor) {
            return name.equals(member) && change == Change.WIDEN ? "I" : descriptor;
        }

        private byte[] changed(byte[] original) {
            ClassWriter writer = new ClassWriter(0);
            new ClassReader(original)
                    .accept(
                            new ClassVisitor(Opcodes.ASM9, writer) {
                                @Override
                                public FieldVisitor visitField(
                                        int access, String name, String descriptor, String signature, Object value) {
                                    Object constant = name.equals(member) && change == Change.OTHER_VALUE
                                            ? (Integer) value + 64
                                            : value;
                                    return super.visitField(
                                            access, name(name), type(name, descriptor), signature, constant);
                                }

                                @Override
                                public MethodVisitor visitMethod(
                                        int access, String name, String descriptor, String signature, String[] thrown) {
                                    return new MethodVisitor(
                                            api, super.visitMethod(access, name(name), descriptor, signature, thrown)) {
                                        @Override
                                        public void visitFieldInsn(
                                                int opcode, String owner, String field, String type) {
                                            super.visitFieldInsn(opcode, owner, name(field), type(field, type));
                                        }
                                    };
                                }
                            },
                            0);
            return writer.toByteArray();
        }
    }

    private static ClassLoader copyOfHandlers(String member, Change change) {
        return new ChangingLoader(name -> name.startsWith("io.netty.handler."), member, change);
    }

    private static Object takeOverFields(ClassLoader loader) throws Exception {
        return SslHandlerFields.Progress.of(loader.loadClass(HANDLER), loader.loadClass(DECODER));
    }

    @Test
    void anUnchangedCopyPasses() throws Exception {
        ClassLoader copy = copyOfHandlers("nothing", Change.RENAME);
        assertThat(takeOverFields(copy)).isNotNull();
        assertThat(ResumptionCheck.findController(copy.loadClass(HANDLER)).isPresent())
                .isEqualTo(NettyFeatures.hasResumableTrustManagers());
    }

    @ParameterizedTest
    @CsvSource({
        "ctx, RENAME",
        "startTls, RENAME",
        "startTls, WIDEN",
        "delegatedTaskExecutor, RENAME",
        "wrapDataSize, RENAME",
        "state, RENAME",
        "state, WIDEN",
        "pendingUnencryptedWrites, RENAME",
        "decodeState, WIDEN",
        "cumulation, RENAME",
        "STATE_SENT_FIRST_MESSAGE, OTHER_VALUE",
        "STATE_HANDSHAKE_STARTED, RENAME",
        "STATE_PROCESS_TASK, OTHER_VALUE",
        "STATE_CALLING_CHILD_DECODE, OTHER_VALUE",
        "STATE_INIT, OTHER_VALUE",
        "MAX_PLAINTEXT_LENGTH, OTHER_VALUE"
    })
    void takeOverRefusesAChangedMember(String member, Change change) {
        assertThatThrownBy(() -> takeOverFields(copyOfHandlers(member, change)))
                .isInstanceOf(Members.UnusableException.class)
                .hasMessageContaining("." + member + " is not as");
    }

    @ParameterizedTest
    @ValueSource(strings = {"resumptionController", "validateResumeIfNeeded"})
    void aMovedCheckOfResumedSessionsIsNotTakenForAnOldNetty(String member) {
        assumeTrue(NettyFeatures.hasResumableTrustManagers());
        assertThatThrownBy(() -> ResumptionCheck.findController(
                        copyOfHandlers(member, Change.RENAME).loadClass(HANDLER)))
                .isInstanceOf(Members.UnusableException.class)
                .hasMessageContaining(member);
    }

    @Test
    void epollPacingRefusesAChangedMember() throws Exception {
        Class<?> epoll = Class.forName(EPOLL, false, getClass().getClassLoader());
        assumeFalse(EpollHalfClose.isOfNetty41(epoll), "Netty 4.1 needs no mending");
        assertThat(EpollPacing.findFields(epoll).registration().getName()).isEqualTo("registration");
        for (String member : List.of("ops", "registration")) {
            ClassLoader copy =
                    new ChangingLoader(name -> name.startsWith("io.netty.channel.epoll."), member, Change.RENAME);
            assertThatThrownBy(() -> EpollPacing.findFields(copy.loadClass(EPOLL)))
                    .hasMessageContaining(member);
        }
    }

    @Test
    void theEpollFixRefusesAChangedMember() throws Exception {
        boolean needed = EpollHalfClose.findSetFlag(
                        Class.forName(EPOLL, false, getClass().getClassLoader()))
                .isPresent();
        for (String member : needed ? List.of("ops", "setFlag") : List.of("flags")) {
            ClassLoader copy =
                    new ChangingLoader(name -> name.startsWith("io.netty.channel.epoll."), member, Change.RENAME);
            assertThatThrownBy(() -> EpollHalfClose.findSetFlag(copy.loadClass(EPOLL)))
                    .isInstanceOf(Members.UnusableException.class);
        }
    }

    @Test
    @SuppressWarnings("unchecked")
    void withAWiderStateTheHostsHandlerStaysAndNothingLeavesInClear() throws Exception {
        ClassLoader loader = new ChangingLoader(
                name -> name.startsWith("io.netty.handler.") || name.startsWith("dev.biopair."), "state", Change.WIDEN);
        Callable<List<String>> run = (Callable<List<String>>)
                loader.loadClass(AfterStartTls.class.getName()).getConstructor().newInstance();
        assertThat(run.call())
                .satisfiesExactly(
                        refusal -> assertThat(refusal).contains("SslHandler.state is not as"),
                        sent -> assertThat(sent).isEqualTo("220 go ahead"));
    }

    public static final class AfterStartTls implements Callable<List<String>> {
        @Override
        public List<String> call() throws Exception {
            SSLEngine engine = SSLContext.getDefault().createSSLEngine();
            engine.setUseClientMode(false);
            SimChannel channel = new SimChannel(UnpooledByteBufAllocator.DEFAULT, true, new SslHandler(engine, true));
            channel.send("220 go ahead");
            Throwable refusal = BioPairSslHandler.takeOver(channel.pipeline()).cause();
            channel.send("secret");
            String sent = new String(channel.takeSent(), US_ASCII);
            channel.cut();
            return List.of(String.valueOf(refusal), sent);
        }
    }
}
