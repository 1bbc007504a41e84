import { relative } from 'node:path';
import ts from 'typescript';

/**
 * Lists the declarations that a user can reach from `entryPoints` and that have no doc comment, as `file: Type.member`.
 * It starts at the exports, and follows every type that a declaration mentions, as long as that type is declared under
 * `root`. Each overload counts on its own, since an editor shows the comment of the overload that is being called.
 */
export function undocumented(program: ts.Program, entryPoints: readonly string[], root: string): string[] {
  const checker = program.getTypeChecker();
  const seen = new Set<ts.Node>();
  const missing: string[] = [];
  const fileOf = (node: ts.Node): string => relative(root, node.getSourceFile().fileName);

  const follow = (symbol: ts.Symbol | undefined): void => {
    const target = symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    for (const declaration of target?.declarations ?? [])
      if (!/^\.\.|node_modules/.test(fileOf(declaration))) visit(declaration);
  };

  const visit = (node: ts.Node): void => {
    if (seen.has(node) || isHidden(node)) return;
    seen.add(node);
    if (needsComment(node) && !hasComment(node)) missing.push(`${fileOf(node)}: ${pathOf(node)}`);
    const mentioned = nameMentionedBy(node);
    if (mentioned) follow(checker.getSymbolAtLocation(mentioned));
    ts.forEachChild(node, visit);
  };

  for (const path of entryPoints)
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)!)!).forEach(follow);
  return missing.sort();
}

function nameMentionedBy(node: ts.Node): ts.Node | undefined {
  if (ts.isTypeReferenceNode(node)) return node.typeName;
  if (ts.isExpressionWithTypeArguments(node)) return node.expression;
  if (ts.isTypeQueryNode(node)) return node.exprName;
  return ts.isImportTypeNode(node) ? node.qualifier : undefined;
}

/** An editor never offers a private or protected member, nor a member of the pattern in a conditional type. */
function isHidden(node: ts.Node): boolean {
  if (ts.isTypeLiteralNode(node))
    return Boolean(
      ts.findAncestor(
        node,
        (part) => part.parent && ts.isConditionalTypeNode(part.parent) && part.parent.extendsType === part,
      ),
    );
  const flags = ts.isClassElement(node) ? ts.getCombinedModifierFlags(node) : 0;
  return (flags & ts.ModifierFlags.NonPublicAccessibilityModifier) !== 0;
}

function needsComment(node: ts.Node): boolean {
  return (
    ts.isClassDeclaration(node) ||
    ts.isInterfaceDeclaration(node) ||
    ts.isTypeAliasDeclaration(node) ||
    ts.isFunctionDeclaration(node) ||
    ts.isVariableDeclaration(node) ||
    ((ts.isClassElement(node) || ts.isTypeElement(node)) && !ts.isIndexSignatureDeclaration(node))
  );
}

/** A comment that has only tags, such as an `@example`, does not say what the declaration is for. */
function hasComment(node: ts.Node): boolean {
  return ts.getJSDocCommentsAndTags(node).some((doc) => ts.isJSDoc(doc) && ts.getTextOfJSDocComment(doc.comment));
}

function pathOf(node: ts.Node): string {
  const names = ts.isConstructorDeclaration(node) ? ['constructor'] : [];
  for (let part = node; !ts.isSourceFile(part); part = part.parent) {
    const name = needsComment(part) && ts.getNameOfDeclaration(part as ts.Declaration);
    if (name) names.unshift(name.getText());
  }
  return names.join('.');
}
