import { checkContainer, frameUrl, DEFAULT_SANDBOX } from "../core/frameMessenger";
import { isRecord } from "../core/isRecord";
import { TransomError } from "../core/TransomError";
import type { InlinePlugin } from "./initInlinePlugin";
import { type FrameOptions, openPlugin, type PluginConfig } from "./initPlugin";

/** The options of `initFullscreenPlugin`. */
export interface FullscreenPluginOptions extends FrameOptions {
  /** The id of the container element that is created for the plugin. */
  id?: string;
  /** The element to append the container to. The default is the body. */
  parentElem?: HTMLElement;
}

/** The position and the look from which the plugin animates in, and to which it animates out. */
export interface AnimationOptions {
  /** The horizontal offset. The default is `-100vw`. */
  x?: string;
  y?: string;
  /** The opacity. The default is 0.5. */
  opacity?: number;
  scale?: number;
  /** The duration in milliseconds. The default is the last value given, or at first 500. */
  time?: number;
}

/** A running plugin that covers the page. */
export interface FullscreenPlugin extends Omit<InlinePlugin, "destroy"> {
  readonly src: string;
  /** Covers the plugin with the page at `settings.splashScreenUrl`, if there is one. */
  showSplashScreen: () => Promise<void>;
  hideSplashScreen: () => void;
  show: (options?: AnimationOptions) => void;
  hide: () => Promise<void>;
  /** Hides it, and then removes it. */
  destroy: () => Promise<void>;
}

const SPLASH_STYLE = "position:absolute;inset:0;width:100%;height:100%;border:0";
const SHOWN_KEYFRAME = { transform: "translate(0,0) scale(1)", opacity: 1 };
const SPLASH_FADE_MS = 500;

/**
 * The last z-index used. It starts above the page's own layers, and grows with each plugin shown.
 */
let topZIndex = 100_000;

/** Opens a plugin that covers the page. It is hidden until `show`. */
export async function initFullscreenPlugin(
  config: PluginConfig,
  options: FullscreenPluginOptions,
): Promise<FullscreenPlugin> {
  const { id, parentElem = document.body } = options;
  checkContainer(parentElem);
  const container = Object.assign(document.createElement("div"), id === undefined ? {} : { id });
  container.style.cssText = "position:fixed;inset:0;overflow:hidden;visibility:hidden";
  parentElem.append(container);
  const { terminate, ...plugin } = await openPlugin(config, container, options).catch(
    (error: unknown) => {
      container.remove();
      throw error;
    },
  );

  let hiddenKeyframe: Keyframe = {};
  let duration = 500;
  let visible = false;
  let animation: Animation | undefined;
  let splash: { iframe: HTMLIFrameElement; loaded: Promise<void>; end: () => void } | undefined;

  /** Animates the container. Resolves with false if another animation interrupts this one. */
  function animate(...frames: Keyframe[]): Promise<boolean> {
    const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)").matches;
    animation?.cancel();
    animation = container.animate(frames, {
      duration: reducedMotion ? 0 : duration,
      easing: "ease",
    });
    return animation.finished.then(
      () => true,
      () => false,
    );
  }

  function show({
    x = "-100vw",
    y = "0px",
    opacity = 0.5,
    scale = 1,
    time = duration,
  }: AnimationOptions = {}): void {
    if (!(time >= 0)) {
      throw new TransomError(400, "The time of the animation must be a number of milliseconds.");
    } else if (!visible) {
      [visible, duration, hiddenKeyframe] = [
        true,
        time,
        { transform: `translate(${x},${y}) scale(${scale})`, opacity },
      ];
      Object.assign(container.style, { visibility: "visible", zIndex: ++topZIndex });
      void animate(hiddenKeyframe, SHOWN_KEYFRAME);
    }
  }

  async function hide(): Promise<void> {
    if (visible) {
      visible = false;
      if (await animate(SHOWN_KEYFRAME, hiddenKeyframe)) {
        container.style.visibility = "hidden";
      }
    }
  }

  async function showSplashScreen(): Promise<void> {
    const url = isRecord(config.settings) ? config.settings.splashScreenUrl : undefined;
    if (!splash && typeof url === "string" && url && container.isConnected) {
      const iframe = Object.assign(document.createElement("iframe"), {
        src: frameUrl(url).href,
        title: "Loading",
      });
      let end = () => undefined as unknown;
      const loaded = new Promise<void>((resolve) => (iframe.onload = end = () => resolve()));
      iframe.sandbox.value = DEFAULT_SANDBOX;
      iframe.style.cssText = SPLASH_STYLE;
      splash = { iframe, loaded, end };
      container.append(iframe);
    }
    await splash?.loaded;
  }

  function hideSplashScreen(): void {
    const leaving = splash;
    splash = undefined;
    if (leaving) {
      leaving.end();
      leaving.iframe.animate({ opacity: 0 }, SPLASH_FADE_MS).onfinish = () =>
        leaving.iframe.remove();
    }
  }

  async function destroy(): Promise<void> {
    await hide();
    splash?.end();
    terminate();
    container.remove();
  }

  return {
    ...plugin,
    container,
    src: String(options.src),
    show,
    hide,
    showSplashScreen,
    hideSplashScreen,
    destroy,
  };
}
