package dev.biopair;

import static com.tngtech.archunit.base.DescribedPredicate.alwaysTrue;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.belongToAnyOf;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import org.junit.jupiter.api.Test;

/** Imports point as docs/architecture.md draws them. */
class ArchitectureTest {
    private static final JavaClasses CLASSES = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .withImportOption(location -> !location.contains("testkit"))
            .importPackages("dev.biopair");

    @Test
    void eachPackageUsesOnlyThoseBeneathIt() {
        layeredArchitecture()
                .consideringOnlyDependenciesInLayers()
                .layer("api")
                .definedBy("dev.biopair")
                .layer("tls")
                .definedBy("dev.biopair.internal.tls")
                .layer("queue")
                .definedBy("dev.biopair.internal.queue")
                .whereLayer("tls")
                .mayOnlyAccessLayers("queue")
                .whereLayer("queue")
                .mayNotAccessAnyLayer()
                // Results, exceptions and the hello reader know nothing of the pair, so any package may name them.
                .ignoreDependency(
                        alwaysTrue(),
                        belongToAnyOf(
                                Need.class,
                                NotTlsException.class,
                                TruncationException.class,
                                TlsSession.class,
                                HelloReader.class))
                .ensureAllClassesAreContainedInArchitecture()
                .check(CLASSES);
    }

    @Test
    void theCoreKnowsNoChannelExecutorOrClock() {
        noClasses()
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("io.netty.channel..", "io.netty..internal..", "java.net", "java.time")
                .orShould()
                .callMethod(System.class, "nanoTime")
                .orShould()
                .callMethod(Thread.class, "start")
                .check(CLASSES);
    }
}
