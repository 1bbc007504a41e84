/** The pipelines for the current Flink, by the names that the cases use. */
final class Release {
  static Pipeline pipeline(String name) {
    return switch (name) {
      case "map" -> Basics::map;
      case "flatMap" -> Basics::flatMap;
      case "filter" -> Basics::filter;
      case "project" -> Basics::project;
      case "union" -> Basics::union;
      case "sideOutputs" -> Basics::sideOutputs;
      case "split" -> Basics::split;
      case "async" -> Basics::async;
      case "asyncFaults" -> AsyncFaults::build;
      case "keyGroups" -> Routing::keyGroups;
      case "keyBySelector" -> Routing::keyBySelector;
      case "partition" -> Routing::partition;
      case "rescale" -> Routing::rescale;
      case "rolling" -> Rolling::ofTuples;
      case "rollingByPath" -> Rolling::byPath;
      case "fold" -> Rolling::fold;
      case "window" -> Windows::keyed;
      case "windowAll" -> Windows::all;
      case "watermarks" -> Watermarks::assign;
      case "idleUnion" -> Idleness::union;
      case "idleConnected" -> Idleness::connected;
      case "idleWindow" -> Idleness::window;
      case "timers" -> Timers::build;
      case "keyedState" -> States::keyed;
      case "operatorState" -> States::operator;
      case "windowJoin" -> Joins::windowJoin;
      case "coGroup" -> Joins::coGroup;
      case "intervalJoin" -> Joins::intervalJoin;
      case "coMap" -> Connected::coMap;
      case "coFlatMap" -> Connected::coFlatMap;
      case "coProcess" -> Connected::coProcess;
      case "broadcastState" -> Broadcasts::plain;
      case "keyedBroadcastState" -> Broadcasts::keyed;
      default -> throw new IllegalArgumentException("Unknown pipeline " + name);
    };
  }

  static void runInHarness(Case next) throws Exception {
    Harness.run(next);
  }
}
