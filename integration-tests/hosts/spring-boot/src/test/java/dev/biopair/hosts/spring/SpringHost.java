package dev.biopair.hosts.spring;

import dev.biopair.hosts.Host;
import dev.biopair.hosts.Pem;
import dev.biopair.hosts.View;
import dev.biopair.testkit.Identity;
import java.util.Map;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.core.io.buffer.DataBuffer;
import org.springframework.web.reactive.function.client.WebClient;
import reactor.core.publisher.Flux;

/** TLS is set up by properties alone, as Spring Boot's manual has it. */
final class SpringHost implements Host {
    private final ConfigurableApplicationContext context;
    private final WebClient client;

    SpringHost(Setup setup, Map<String, Object> moreProperties) throws Exception {
        context = new SpringApplicationBuilder(Application.class)
                .sources(setup.run().isSwitched() ? new Class<?>[] {Switch.class} : new Class<?>[0])
                .initializers(starting -> starting.getBeanFactory().registerSingleton("setup", setup))
                .properties(bundle(setup, "server", setup.credentials().server()))
                .properties(bundle(setup, "client", setup.credentials().client()))
                .properties(
                        "server.address=" + ADDRESS,
                        "server.port=0",
                        "server.shutdown=immediate",
                        "server.http2.enabled=" + setup.http2(),
                        "server.ssl.bundle=server",
                        "server.ssl.client-auth=need",
                        "spring.reactor.netty.shutdown-quiet-period=0",
                        "spring.reactor.netty.leak-detection=paranoid",
                        "spring.main.banner-mode=off")
                .properties(setup.http2() ? Map.of() : Map.of("spring.http.clients.ssl.bundle", "client"))
                .properties(moreProperties)
                .run();
        client = context.getBean(WebClient.Builder.class).build();
    }

    /** Writes a bundle's files, and returns the properties that name them. */
    static Map<String, Object> bundle(Setup setup, String name, Identity identity) throws Exception {
        Pem pem = Pem.write(setup.directory(), name, identity);
        String prefix = "spring.ssl.bundle.pem." + name;
        return Map.of(
                prefix + ".keystore.certificate", "file:" + pem.certificate(),
                prefix + ".keystore.private-key", "file:" + pem.key(),
                prefix + ".truststore.certificate", "file:" + pem.authority());
    }

    @Override
    public int port() {
        return context.getEnvironment().getRequiredProperty("local.server.port", Integer.class);
    }

    @Override
    public Runnable post(int port, byte[] body, View view) {
        Flux<DataBuffer> response = client.post()
                .uri("https://" + ADDRESS + ":" + port)
                .bodyValue(body)
                .retrieve()
                .bodyToFlux(DataBuffer.class);
        return Application.observe(Application.read(response, view), view)
                .onErrorComplete()
                .subscribe()::dispose;
    }

    @Override
    public void close() {
        context.close();
    }
}
