import { useEffect, useRef } from "preact/hooks";

interface Props {
  level: 1 | 2;
  text: string;
  /** Whether it takes the focus, so that the keyboard and a screen reader go on from here. */
  leads?: boolean;
}

export function Heading({ level, text, leads = true }: Props) {
  const heading = useRef<HTMLHeadingElement>(null);
  const Tag = `h${level}` as const;
  useEffect(() => {
    if (leads) {
      heading.current?.focus();
    }
  }, [leads]);
  return (
    <Tag ref={heading} tabIndex={-1}>
      {text}
    </Tag>
  );
}
